"""Results from elsewhere, or from another release's reading, are a start and never a verdict."""

import pytest
from toy import codes, needs_sh

from apopt.problem.errors import InputError
from apopt.report.exports.files import export_text
from apopt.report.page.report import page_text
from apopt.report.terminal.status import status_lines
from apopt.run.reuse.table import read_rows
from apopt.solvers.registry import solvers
from apopt.store.history import Run
from apopt.study.load import load_study

pytestmark = needs_sh
SIZES = range(2, 40)


def table(toy, load, text="t,s\n", row="{t},{s:.6g}\n", **search):
    toy.write("old.csv", text + "".join(row.format(t=t, s=load / t) for t in range(3, 30)))
    return toy.solve(start_from="old.csv", **search)


def test_the_best_row_is_simulated_and_the_others_are_not(toy):
    toy.study(t=SIZES)
    result = table(toy, 1000)
    assert result.variables == {"t": 5} and result.reused_evaluations == 0
    assert toy.calls[0] == 5 and sorted(toy.calls[1:]) == [2, *range(30, 40)]
    assert table(toy, 1000, confirm=False) == result and len(toy.calls) == 12


def test_rows_that_flatter_their_designs_give_no_verdict(toy):
    toy.study(t=SIZES)
    assert table(toy, 100, budget=1).status == "infeasible"
    assert table(toy, 100, budget=38).variables == {"t": 5} and "does not bear out" in toy.said


def test_a_row_that_is_wrong_by_a_hair_is_no_verdict_either(toy):
    toy.study(t=SIZES, constraints={"strength": "s <= 199.5"})
    assert table(toy, 995, budget=4).variables == {"t": 6} and toy.calls[:2] == [5, 6]


def test_designs_alone_are_simulated_first(toy):
    toy.study(t=SIZES)
    toy.write("old.csv", "Trial;t [mm]\n1;7\n2;6,0\n3;99\n")
    toy.solve(start_from="old.csv", budget=3)
    assert toy.calls == [7, 6, 10] and "1 of the rows of old.csv are left out" in toy.said


def test_an_exported_history_is_a_start(toy):
    toy.study(t=SIZES)
    best = toy.solve(budget=6).variables["t"]
    toy.write("old.csv", export_text(Run(toy.run), "csv", ["s"]))
    toy.run = toy.folder / "other"
    toy.solve(start_from="old.csv", budget=4)
    assert toy.calls[6] == best and not set(toy.calls[7:]) & set(toy.calls[:6])


@pytest.mark.parametrize(
    ("text", "words"), [(None, "cannot be read"), ("", "needs a header"), ("x,s\n1,2\n", "no column for t")]
)
def test_a_bad_table_is_named(toy, text, words):
    toy.study()
    if text is not None:
        toy.write("old.csv", text)
    with pytest.raises(InputError, match=rf"search\.start_from: .*old\.csv.*{words}"):
        toy.solve(start_from="old.csv")


@pytest.mark.parametrize("load", [1000, 3000])
def test_no_verdict_rests_on_an_earlier_reading(toy, monkeypatch, load):
    keys = {"outputs": {"s": {"file": "stdout", "format": "nomad", "position": 1}}}
    toy.write("load", 1000)
    toy.study('echo $(($(cat "$here/load") / t))', **keys)
    toy.solve()
    monkeypatch.setattr(type(solvers()["drivers"]), "revision", 99)
    assert codes(Run(toy.run).result) == ["earlier-reading"]
    assert "earlier-reading" in str(status_lines(Run(toy.run))[-1]) and "corrected" in page_text(Run(toy.run))
    toy.write("load", load)
    toy.study('echo $(($(cat "$here/load") / t))', simulator={"fail_if": "FATAL"}, **keys)
    result = toy.solve(confirm=False)
    assert (result.variables, result.caveats, result.reused_evaluations) == ({"t": load / 200}, [], 0)
    assert len(toy.calls) == (6 if load == 1000 else 10) and "no verdict rests on them" in toy.said


def test_vectors_and_arrays_have_a_column_for_each_entry(toy):
    variables = {"t": {"bounds": [1, 9], "size": 2}, "grade": {"choices": ["S235", "S355"]}}
    formulation = load_study(toy.study(variables=variables, minimize="sum(t)")).formulation
    text = "s[1] (MPa);t_2;grade;s[0] (MPa);t_1\n-3;2,5;S355;7;4\n;3;S235;1;1\n"
    [row], notes = read_rows(toy.write("old.csv", text), formulation)
    assert (row.x.tolist(), row.outputs["s"].tolist()) == ([4, 2.5, 1], [7, -3])
    assert "lack a number" in notes[0]
