"""Catalogs as published, members with stated forces, combinations, and the report's schedule."""

import csv
import itertools
import math
import re

import numpy as np
import openpyxl
import pytest
from frames import judged, utilizations, written

from apopt.problem.errors import InputError
from apopt.report.exports.files import export_text
from apopt.report.members import schedule
from apopt.report.page.report import page_text
from apopt.report.structure import fields_of, structure_of
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.simulation.results import Simulation
from apopt.steel.codes import CODES
from apopt.steel.terms import let
from apopt.steel.working import worked
from apopt.study.init.copying import copy_case_study
from apopt.study.load import load_study

TABLE = (
    "Type,label,W,bf,k1,label,W\nW,W1,10,4,9 5/8,M1,15\nW,W2,20,5,1,M2,30\n"
    "Type,label,W,bf,k1,label,W\nHSS,H1,5,\N{EN DASH},\N{EN DASH},M3,8\n"
)
POST = {"section": "HEB200", "code": "en1993", "fy": 355, "length": 4000, "forces": {"N": -1e5}}


def with_table(folder, goal="p.W", file="c.csv", **keys):
    (folder / "c.csv").write_text(TABLE, encoding="utf-8")
    study = load_study(
        written(folder, variables={"p": {"catalog": file, **keys}}, minimize=goal, constraints=None)
    )
    return study, study.formulation.data["variables"]["p"]["rows"]


def test_a_table_as_published(tmp_path):
    study, rows = with_table(tmp_path)
    assert [(row["name"], row["W"]) for row in rows] == [("W1", 10), ("W2", 20), ("H1", 5)]
    assert "repeats 2 of its headers" in study.warnings[0]
    with pytest.raises(InputError, match=r"c\.csv: row 5, column 'bf'"):
        with_table(tmp_path, "p.bf")
    study, rows = with_table(
        tmp_path, "p.k", where="Type in ['w'] and bf < 5", columns={"k": "k1", "kg": "W_2"}
    )
    assert (rows, study.warnings) == ([{"name": "W1", "k": 9.625, "kg": 15}], [])
    assert [row["name"] for row in with_table(tmp_path, where="Type == 'HSS' or bf > 4")[1]] == ["W2", "H1"]
    with pytest.raises(InputError, match=r"none of the 3 rows.*W, HSS"):
        with_table(tmp_path, where="Type == 'L'")


def test_rows_that_a_sheet_hides_are_left_out(tmp_path):
    book = openpyxl.Workbook()
    for row in (["name", "W"], ["L1", 1], ["W1", 2]):
        book.active.append(row)
    book.active.row_dimensions[2].hidden = True
    book.save(tmp_path / "c.xlsx")
    study, rows = with_table(tmp_path, file="c.xlsx")
    assert rows == [{"name": "W1", "W": 2}]
    assert "hides 1 of its rows" in study.warnings[0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"fy": 355e6}, "in MPa, the study's unit of stress"),
        ({"buckling_length": {"z": 4000}}, "a factor on the member's length"),
        ({"section": "HEB205"}, "no built-in section. Did you mean"),
        ({"Cb": 1.2}, "goes only with code: aisc360"),
        ({"length": 0}, "must be above zero"),
        ({"forces": {"Mx": 1}}, "Mx"),
        ({"section": "channel"}, "Members are checked as I, rectangular hollow or round hollow"),
    ],
)
def test_mistakes(tmp_path, change, reason):
    channel = {"name": "UPN200", "h": 200, "b": 75, "tw": 8.5, "tf": 11.5, "A": 3220, "Iz": 1.48e6}
    keys = {"variables": {"x": {"bounds": [0, 1], "start": 0}}, "parameters": {"channel": channel}}
    with pytest.raises(InputError, match=rf"(?s)members\.post.*{reason}"):
        load_study(written(tmp_path, members={"post": POST | change}, **keys))


@pytest.mark.parametrize("code", CODES)
def test_what_is_not_covered_does_not_pass_in_silence(tmp_path, code):
    girder = {"name": "G", "h": 1200, "b": 300, "tw": 6, "tf": 20, "A": 18960, "Iz": 9.0e7}
    members = {
        "girder": POST | {"section": "g", "forces": {"My": 1e6}},
        "twisted": POST | {"forces": {"T": 1e6}},
    }
    keys = {"variables": {"x": {"bounds": [0, 1], "start": 0}}, "parameters": {"g": girder}}
    found = judged(written(tmp_path, members={n: m | {"code": code} for n, m in members.items()}, **keys))
    assert found.of("slender_plate", "girder") > 1
    assert (found.check.evaluation.feasible, found.codes) == (False, ["member-torsion", "member-slender"])


def test_the_units_change_no_utilization(tmp_path):
    def members(mm, newton):
        forces = {"N": -3e5 * newton, "My": [0, 4e7 * newton * mm, 0], "Mz": 5e6 * newton * mm}
        common = {"fy": 355 * newton / mm**2, "length": 4000 * mm, "forces": forces}
        return [
            common | {"code": c, "section": s} for c in CODES for s in ("IPE600", "W14X90", "SHS200x200x5")
        ]

    metric = utilizations(tmp_path, members(1, 1))
    imperial = utilizations(tmp_path, members(1 / 304.8, 1 / 4448.2216152605), "ft", "kip")
    assert imperial == [pytest.approx(each, rel=1e-6) for each in metric]


def test_moment_gradient_factors(tmp_path):
    """A simple span under an even load has Cb = 1.14, or 1.01 in its middle third, and C1 = 1.13."""
    beam = {"section": "IPE300", "fy": 355, "length": 18000, "forces": {"My": [0, 1e7, 0]}}
    cases = [("aisc360", "Cb", 1, 1.136), ("aisc360", "Cb", 1 / 3, 1.014), ("en1993", "C1", 1, 1.13)]
    for code, key, spacing, factor in cases:
        own = beam | {"code": code, "buckling_length": {"lt": spacing}}
        found, stated = utilizations(tmp_path, [own, own | {key: factor}])
        assert found["lateral_torsional"] == pytest.approx(stated["lateral_torsional"], rel=0.003)


@pytest.mark.parametrize("code", CODES)
def test_every_worked_line_can_be_repeated_on_a_calculator(tmp_path, code):
    forces = {"N": -4e5, "My": [2e7, -3e7, 1e7], "Mz": [0, 4e6], "T": 1e5, "Vz": 4e5}
    names = ("IPE500", "HEA300", "RHS200x100x5", "SHS300x300x6.3", "CHS273x5")
    members = {name: POST | {"section": name, "code": code, "forces": forces} for name in names}
    found = judged(written(tmp_path, variables={"x": {"bounds": [0, 1], "start": 0}}, members=members))
    derived, count = found.check.formulation.derived, 0
    signs = {"·": "*", "\N{MINUS SIGN}": "-", "²": "**2", "³": "**3", "^": "**", "√": "sqrt", "π": "pi"}
    for loaded in derived.checker.check(found.scope)[1]:
        for check in derived.checker.checks([loaded]).values():
            for line in worked(let("u", check.utilization), 0, 0, derived.units):
                if line.formula:
                    repeated, count = (
                        eval(line.numbers.translate(str.maketrans(signs)), vars(math).copy()),
                        count + 1,
                    )
                    assert repeated == pytest.approx(line.value, rel=2e-3, abs=1e-4), line
    assert count > 300


@pytest.fixture(scope="module")
def roof(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roof")
    path = copy_case_study("roof", folder)[0]
    return path, solve_study(load_study(path, search={"budget": 1}), folder / "run", False, Watcher())


def test_the_schedule_and_its_export(roof):
    run = roof[1]
    rows = list(csv.DictReader(export_text(run, "members").splitlines()))
    assert len(rows) == 31
    assert sum(float(row["mass [kg]"]) for row in rows) == pytest.approx(run.result.objective)
    worst = max(rows, key=lambda row: float(row["utilization"]))
    assert (worst["group"], worst["combination"], worst["clause"]) == ("top", "snow", "EN 1993-1-1, 6.3.1")
    assert schedule(run).groups[0].lines[-1].value == pytest.approx(run.best.margins["strength"].value)
    assert re.search(r"Member schedule.*SHS140x140x6\.3.*N_cr,y", page_text(run), re.DOTALL)
    assert run.result.caveats == []


def test_the_picture_colours_each_bar_as_its_member(roof):
    run = roof[1]
    structure = structure_of(run)
    field = next(field for field in fields_of(run, structure) if field.name == "strength")
    drawn = dict(zip(structure.labels("element").tolist(), field.utilization, strict=True))
    assert drawn == {int(m.name.split("/")[1]): pytest.approx(m.utilization) for m in schedule(run).members}


def test_combinations_add_load_cases_and_need_no_new_simulation(roof):
    path, run = roof
    text = path.read_text(encoding="utf-8").replace("snow: 1.5}", "snow: 3}").replace("fy: 355", "fy: 275")
    path.write_text(text.replace("constraints:", "constraints:\n  s: von_mises <= 999"), encoding="utf-8")
    formulation, simulation = load_study(path).formulation, run.simulation(run.best_record)
    found = formulation.judge(run.best.x, simulation)
    # By sections at midspan, the moment about the top node at 10.5 m over the depth there.
    chord = (1.35 * 10800 + 3 * 18000) * (4 * 10500 - 18000) / 2250
    area = formulation.variables.values(found.x)["bottom"]["A"]
    tension = formulation.scope(formulation.design(found.x), simulation)["member_utilization"]
    assert tension.select("check", "tension").values.max() == pytest.approx(chord / area / 275)
    assert found.margins["s"].value == pytest.approx(
        np.abs(formulation.output("stress", simulation).values).max()
    )


def test_a_small_frame_equals_exhaustive_search(tmp_path):
    """A post with a bracket, whose forces follow from statics and whose sway from virtual work."""
    bracket = {"section": "arm", "code": "en1993", "fy": 355, "length": 3000, "forces": {"My": [1.2e8, 0]}}
    post = POST | {"section": "post", "forces": {"N": -4e5, "My": 1.2e8}, "buckling_length": {"y": 2}}
    path = written(
        tmp_path,
        variables={
            "post": {"catalog": "eu", "where": "family == 'HEB' and h <= 400"},
            "arm": {"catalog": "eu", "where": "family == 'IPE' and h >= 200"},
        },
        members={"post": post, "arm": bracket},
        constraints={
            "strength": "member_utilization <= 1",
            "sag": "1.2e8 * 3000 / 210000 * (4000 / post.Iy + 1000 / arm.Iy) <= 35",
        },
        search={"budget": 30},
    )
    study = load_study(path)
    designs = itertools.product(*(range(int(top) + 1) for top in study.formulation.variables.space.upper))
    every = [study.formulation.judge(np.array(x, dtype=float), Simulation()) for x in designs]
    run = solve_study(study, tmp_path / "run", False, Watcher())
    assert run.result.objective == min(each.objectives[0] for each in every if each.feasible)
