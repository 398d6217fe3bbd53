import hashlib
import re
import shutil
from contextlib import closing
from dataclasses import replace
from urllib.parse import unquote

import matplotlib
import numpy as np
from studies import beam

from apopt.report.page.report import page_text
from apopt.store.history import Run
from apopt.store.queries import Store

ODD = "<script>alert(1)</script> $\\frac$ &amp; 强度"


def cells(page, section):
    rows = page.locator(f"#{section} tbody tr:not(.detail)").all_inner_texts()
    return [[cell.strip() for cell in row.split("\t")] for row in rows]


def rewritten(run, folder, change):
    """A copy of a run whose store `change` has edited."""
    shutil.copytree(run.folder, folder)
    with closing(Store(folder, writing=True)) as store, store.transaction():
        change(store)
    return Run(folder)


def test_a_truss_report_has_every_part_in_order(truss, opened):
    page, result = opened(truss), truss.result
    sections = page.eval_on_selector_all("section", "all => all.map(section => section.id)")
    assert (
        " ".join(sections) == "verdict design limits structure convergence penalties savings failures record"
    )
    assert page.inner_text(".verdict").startswith("FEASIBLE")
    start = 0.1 * 25 * 360 * (6 + 4 * 2**0.5)
    assert f"{1 - result.objective / start:.1%} less" in page.inner_text("#change")
    assert cells(page, "design")[0][:5] == ["A[0]", f"{result.x[0]:.6g}", "in^2", "25", "0.1 to 35"]
    stress = result.constraints["stress"]
    row = [
        "stress",
        f"{stress['value']:.6g}",
        "≤ 25",
        f"{stress['utilization']:.1%}",
        "passes, binding",
        stress["where"],
    ]
    assert cells(page, "limits")[0] == row
    assert page.locator("#structure img").count() == 2
    record = page.inner_text("#record")
    assert "apopt solve truss10.yaml --method auto --budget 14 --seed 1" in record
    for name in ("truss10.yaml", "truss10.json"):
        assert hashlib.sha256((truss.folder.parent / name).read_bytes()).hexdigest() in record


def test_it_prints_on_a_few_pages_with_a_place_to_sign(truss, opened):
    page = opened(truss)
    assert not page.is_visible(".sign")
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4
    page.emulate_media(media="print")
    assert page.is_visible(".sign")
    page.emulate_media(media="screen")


def test_an_infeasible_design_is_never_praised(tmp_path, solve, opened):
    variables = {"b": {"bounds": [10, 50], "start": 20}, "h": {"bounds": [20, 100], "start": 50}}
    page = opened(solve(beam(tmp_path, variables=variables), parameters={"allowable": 1}, budget=4))
    assert page.title() == "beam: infeasible"
    assert page.inner_text(".verdict").startswith("INFEASIBLE")
    assert page.inner_text("#design h2") == "Least violating design"
    assert cells(page, "limits")[0][4] == "FAILS"
    assert "Also fails at index 1" in page.inner_text("#limits")
    assert page.locator("#change, #savings").count() == 0
    assert page.locator("#convergence img").count() == 2


def test_a_limit_missed_by_a_hair_does_not_read_as_met(solve, opened):
    study = {
        "variables": {"x": {"choices": [1.00000001, 2]}},
        "minimize": "x",
        "constraints": {"c": "x <= 1"},
    }
    page = opened(solve(study))
    assert page.inner_text(".verdict").startswith("INFEASIBLE")
    assert cells(page, "limits")[0][:5] == ["c", "1.00000001", "≤ 1", ">100%", "FAILS"]


def test_failures_are_grouped_and_no_design_is_shown(tmp_path, solve, opened):
    run = solve(beam(tmp_path, "sys.exit(f'<b>no mesh</b> at {b}' if b < 30 else 'no licence')"))
    page = opened(run)
    assert page.inner_text(".verdict").startswith("FAILED")
    assert page.locator("#design, #limits, #savings").count() == 0
    narrow = sum(record.x[0] < 30 for record in run.records)
    assert page.locator(".failure").count() == 2
    assert re.search(rf"{narrow} . .*<b>no mesh</b> at", page.inner_text("#failures"))


def test_a_run_killed_before_its_first_result(truss, tmp_path, opened):
    def begin_anew(store):
        store.open_question(truss.question.setup, "other", truss.question.formulation, truss.question.about)

    page = opened(rewritten(truss, tmp_path / "killed.run", begin_anew))
    assert page.inner_text(".verdict").startswith("NO RESULT")
    assert "Provisional" in page.inner_text(".caution")


def test_names_stay_text(tmp_path, solve, opened):
    (tmp_path / "rows.csv").write_text(f"name,A\n{ODD},1\nplain,2\n", encoding="utf-8")
    variables = {"s": {"catalog": str(tmp_path / "rows.csv")}, "x": {"bounds": [1, 2], "unit": "$\\frac$<"}}
    study = {"name": ODD, "variables": variables, "minimize": "x", "constraints": {ODD: "s.A <= 1"}}
    page = opened(solve(study | {"description": "{{ 6 * 7 }}" + "long" * 500}, budget=5))
    assert page.inner_text("h1") == cells(page, "limits")[0][0] == cells(page, "design")[0][1] == ODD
    assert page.inner_text(".lead").startswith("{{ 6 * 7 }}")
    assert page.locator("script").count() == 0
    assert "x ($\\frac$&lt;)" in unquote(page.get_attribute("#convergence img", "src"))


def test_a_trade_off_shows_its_front(trade_off, opened):
    page = opened(trade_off)
    rows, front = cells(page, "front"), trade_off.result.front
    assert len(front) > 2
    for row in rows:
        assert row[2:4] == [f"{value:.6g}" for value in front[int(row[0]) - 1]["objectives"]]
    assert (rows[0][0], rows[-1][0]) == ("1", str(len(front)))
    assert page.locator("#front img").count() == 1


def test_a_picture_that_fails_leaves_the_rest(truss, monkeypatch):
    monkeypatch.setattr("apopt.report.page.scene.views_of", lambda *_, **__: 1 / 0)
    text = page_text(truss)
    assert "No picture of the structure: it could not be made (ZeroDivisionError" in text
    assert 'id="limits"' in text
    assert "mass against simulator calls" in text


def test_the_users_matplotlib_settings_are_neither_used_nor_changed(truss):
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "#123456"}):
        text = page_text(truss)
        assert matplotlib.rcParams["text.usetex"]
    assert "could not be made" not in text
    assert "123456" not in text


def test_a_long_history_stays_small(truss, tmp_path, opened):
    noise = np.random.default_rng(1).random((100_000, 3)).tolist()

    def lengthen(store):
        for number, (a, b, c) in enumerate(noise, start=100):
            fate = (
                {"failure": f"error {a}", "objectives": []} if c < 0.05 else {"objectives": [11e3 + 9e3 * a]}
            )
            changes = {"feasible": c > 0.5, "penalties": {"stress": 1e4 * a, "sag": 1e3 * b}, **fate}
            store.add_record(truss.question.id, replace(truss.records[0], number=number, **changes))

    page = opened(rewritten(truss, tmp_path / "long.run", lengthen))
    assert f"failed, with no value ({sum(c < 0.05 for *_, c in noise):,})" in page.inner_text("#convergence")
    assert page.locator(".failure").count() == 1
