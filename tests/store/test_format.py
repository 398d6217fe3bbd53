"""A run folder of any format opens, whole, in every later release."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from toy import STRESS, needs_sh

import apopt
from apopt.report.page.report import write_report
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.store.history import Run
from apopt.study.load import load_study

FORMAT_1 = Path(__file__).parents[1] / "run" / "format1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "old") / "beam.run"


def test_it_is_read_without_its_study_and_left_unchanged(folder):
    (folder.parent / "beam.yaml").unlink()
    written, result = json.loads((folder / "result.json").read_text()), Run(folder).result.as_json()
    assert {key: result[key] for key in written} == written
    history = apopt.load_run(folder, outputs=["stress"])
    assert (len(history["h"]), history["reused"].sum(), (history["status"] == "failed").sum()) == (16, 12, 2)
    assert (history["plate"][0], history["h"][0]) == ("middle", 80)
    assert history["output.stress[element 12]"][0] == -6e6 / (20 * 80**2)
    assert len(apopt.load_run(folder, question=1)["h"]) == 12
    assert "element 12" in write_report(Run(folder)).read_text(encoding="utf-8")
    assert (folder / "run.sqlite").read_bytes() == (FORMAT_1 / "beam.run/run.sqlite").read_bytes()


def test_it_is_migrated_and_extended_with_one_repeat(folder):
    result = apopt.solve(folder.parent / "beam.yaml", out=folder, parameters={"allowable": 150}, budget=6)
    assert (result.evaluations, result.reused_evaluations) == (6, 12)
    assert result.objective <= 674.354
    with closing(sqlite3.connect(folder / "run.sqlite")) as store:
        assert store.execute("SELECT COUNT(*), COUNT(DISTINCT key) FROM simulations").fetchone() == (19, 18)
        assert store.execute("SELECT reason FROM asides").fetchall() == [("a repeat",)]
        assert store.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_later_format_is_refused_and_left_alone(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as store:
        store.execute("PRAGMA user_version = 99")
    before = (folder / "run.sqlite").read_bytes()
    with pytest.raises(apopt.InputError, match="Upgrade apopt"):
        apopt.solve(folder.parent / "beam.yaml", out=folder)
    assert (folder / "run.sqlite").read_bytes() == before


def test_a_damaged_store_is_named(folder):
    (folder / "run.sqlite").write_bytes((folder / "run.sqlite").read_bytes()[:5000])
    for open_it in (apopt.load_run, lambda folder: apopt.solve(folder.parent / "beam.yaml", out=folder)):
        with pytest.raises(apopt.InputError, match=r"run\.sqlite .*Restore it"):
            open_it(folder)


def test_a_killed_run_s_log_is_read_unchanged_and_then_migrated(folder):
    killed = "import os, sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2]); os._exit(0)"
    change = "PRAGMA journal_mode = WAL; UPDATE questions SET stop_reason = NULL"
    subprocess.run([sys.executable, "-S", "-c", killed, folder / "run.sqlite", change], check=True)
    before = {path: path.read_bytes() for path in folder.glob("run.*")}
    assert folder / "run.sqlite-wal" in before and Run(folder).state == "killed"
    assert {path: path.read_bytes() for path in folder.glob("run.*")} == before
    study = load_study(folder.parent / "beam.yaml", {"allowable": 150}, {"budget": 5})
    assert solve_study(study, folder, False, Watcher()).result.reused_evaluations == 12
    assert len(Run(folder, 1).records) == 12 and not list(folder.glob("run.sqlite-*"))


@needs_sh
def test_what_format_1_did_not_watch_sets_nothing_aside_and_is_watched_from_then_on(toy):
    toy.write("case/load", 1000)
    toy.study(f'read load < "$IN/load"\n{STRESS}', simulator={"env": {"IN": "{{ study_dir }}/case"}})
    toy.solve()
    parts = json.loads(toy.ask("SELECT parts FROM setups")[0][0])
    with closing(sqlite3.connect(toy.run / "run.sqlite")) as store:
        store.execute(
            "UPDATE setups SET parts = ?", [json.dumps({k: parts[k] for k in parts if "case" not in k})]
        )
        store.executescript("DROP TABLE traits; DROP TABLE paths; DROP TABLE asides; PRAGMA user_version = 1")
        store.execute("CREATE TABLE logs (name TEXT PRIMARY KEY)")
    assert toy.solve(confirm=False).variables == {"t": 5} and len(toy.calls) == 5
    toy.write("case/load", 3000)
    assert toy.solve(confirm=False).variables == {"t": 15}


def test_format_2_is_read_unchanged_and_extended(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("format2"), tmp_path / "old") / "bar.run"
    before, written = (folder / "run.sqlite").read_bytes(), json.loads((folder / "result.json").read_text())
    result = Run(folder).result.as_json()
    assert {key: result[key] for key in written} == written and written["caveats"][0][
        "code"
    ] == "unwritten-log"
    first = apopt.load_run(folder, question=1)
    assert dict(zip(first["t"], first["status"], strict=True)) == {
        **dict.fromkeys([2, 4], "failed"),
        **{5: "infeasible", 8: "feasible", 10: "feasible"},
    }
    assert (folder / "run.sqlite").read_bytes() == before
    study = load_study(folder.parent / "bar.yaml", {"allowable": 130}, {"budget": 1})
    extended = solve_study(study, folder, False, Watcher()).result
    assert (extended.variables, extended.reused_evaluations) == ({"t": 8}, 6)
