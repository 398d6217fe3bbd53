"""Whole runs of the 25-bar tower, whose lightest design weighs 545.16."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.solvers.truss.solver import Truss
from apopt.study.load import load_study

STUDY = Path(__file__).parents[2] / "case_studies" / "truss25.yaml"


def solved(folder, parameters=None, **search):
    return solve_study(load_study(STUDY, parameters, {"budget": 8} | search), folder, False, Watcher())


def test_slopes_cost_no_simulations_and_survive_a_replay_and_a_new_limit(tmp_path):
    whole = solved(tmp_path / "whole")
    assert whole.result.objective < 1.01 * 545.16

    assert len(solved(tmp_path / "parts", target=700).records) < 8
    resumed = solved(tmp_path / "parts")
    assert np.array_equal([r.x for r in resumed.records], [r.x for r in whole.records])
    with closing(sqlite3.connect(resumed.folder / "run.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM legs").fetchone() == (1,)

    stiffer = solved(tmp_path / "whole", {"max_sag": 0.3}, budget=4).result
    assert stiffer.reused_evaluations == 8
    assert 0.98 < stiffer.constraints["sag"]["utilization"] <= 1


def test_a_fault_in_the_model_fails_no_simulation(tmp_path, monkeypatch):
    def exhausted(self, deck):
        raise MemoryError

    monkeypatch.setattr(Truss, "structure", exhausted)
    result = solved(tmp_path / "run", budget=3).result
    assert (result.evaluations, result.failed_evaluations) == (3, 0)
