import csv
import io
import json
import shutil
import sys

import numpy as np
import pandas
import pytest
from studies import beam, calls, command

import apopt
from apopt.cli import main
from apopt.report.exports.files import export_text


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path, truss):
    """The command line in this process, in a folder with a copy of the truss's run."""
    shutil.copytree(truss.folder, tmp_path / "t.run")
    monkeypatch.chdir(tmp_path)

    def called(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["apopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        said = capsys.readouterr()
        assert ended.value.code == status, said.err
        return said.err if status else said.out

    return called


def test_load_run_is_what_the_solver_saw(tmp_path, solve):
    run = solve(beam(tmp_path, "if h > 80: sys.exit('too deep')"))
    history = pandas.DataFrame(apopt.load_run(str(run.folder), outputs=["stress", "sag"]))
    assert history[["b", "h"]].to_numpy().tolist() == [list(call[:2]) for call in calls(tmp_path)]
    assert history["calls"].tolist() == list(range(1, 13))
    failed, worked = history[history.h > 80], history[history.h <= 80]
    assert set(failed.status) == {"failed"}
    assert failed.failure.str.contains("too deep").all()
    assert failed[["objective", "violation", "utilization.strength", "output.sag"]].isna().all(axis=None)
    stress = 6e6 / (worked.b * worked.h**2)
    assert np.allclose(worked.objective, worked.b * worked.h)
    assert np.allclose(worked["utilization.strength"], stress / 200)
    assert np.allclose(worked["output.stress[index 1]"], -stress / 2)
    assert (worked.feasible == (stress <= 200)).all()
    assert history[history.feasible].objective.min() == run.result.objective


def test_text_never_becomes_a_formula_and_no_variable_hides_a_column(solve):
    choices = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "a;=1", 'Ø "8", x']
    variables = {"grade": {"choices": choices}, "status": {"bounds": [-2, -1], "type": "integer"}}
    run = solve({"variables": variables, "minimize": "status", "constraints": {"=c": "status <= 0"}})
    history = apopt.load_run(run.folder)
    assert set(history["grade"]) == set(choices)
    assert history["variable.status"].dtype.kind == "i"
    rows = list(csv.DictReader(io.StringIO(export_text(run, "csv"))))
    assert {row["grade"] for row in rows} == {*(f"'{c}" for c in choices[:5]), "a;'=1", choices[-1]}
    assert {row["variable.status"] for row in rows} == {"-2", "-1"}


def test_every_format_by_default_and_with_every_digit(cli, tmp_path, truss):
    names = [line.replace("\\", "/") for line in cli("export", "t.run").splitlines()]
    assert names == [f"t.run/export/{name}" for name in ("history.csv", "history.json", "best.vtu")]
    history = pandas.DataFrame(apopt.load_run("t.run"))
    table = pandas.read_csv(names[0], converters={"A[3]": float})
    assert list(table) == list(history)
    pandas.testing.assert_frame_equal(table.iloc[:, :-1], history.iloc[:, :-1], rtol=1e-12, check_dtype=False)
    assert table["A[3]"].tolist() == history["A[3]"].tolist()
    document = json.loads((tmp_path / names[1]).read_text(), parse_constant=pytest.fail)
    assert document["result"] == json.loads((truss.folder / "result.json").read_text())
    assert document["history"]["A[3]"] == history["A[3]"].tolist()
    assert cli("export", "t.run", "--out", "-").startswith("evaluation,calls,")


def test_the_front_is_marked_and_can_be_had_alone(cli, trade_off):
    history = pandas.DataFrame(apopt.load_run(trade_off.folder))
    points = history[history.feasible][["objective.x", "objective.y"]].to_numpy()
    unbeaten = sorted(p.tolist() for p in points if not ((points <= p).all(1) & (points < p).any(1)).any())
    front = pandas.read_csv(io.StringIO(cli("export", trade_off.folder, "--front", "--out", "-")))
    assert np.allclose(front[["x", "y"]], unbeaten)
    assert history.on_front.sum() == len(unbeaten)
    assert len(cli("export", trade_off.folder).splitlines()) == 2


@pytest.mark.parametrize(
    "own", ["run.sqlite", "result.json", "Result.JSON", "best/model.json", "x/../run.lock"]
)
@pytest.mark.parametrize("verb", [("export", "--format", "json"), ("report",)])
def test_a_runs_own_files_are_never_replaced(cli, tmp_path, own, verb):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert "belongs to the run" in cli(*verb, "t.run", "--out", f"t.run/{own}", "--force", status=2)
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_the_users_model_is_replaced_only_by_force(cli, tmp_path):
    (model := tmp_path / "truss10.json").write_text("the model")
    assert "--force" in cli("export", "t.run", "--out", model, status=2)
    assert model.read_text() == "the model"
    cli("export", "t.run", "--out", model, "--force")
    assert json.loads(model.read_text())["name"] == "truss10"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("export t.run --out a.xlsx", "end the name in .csv"),
        ("export t.run --out a.csv --format vtu", "what its name says"),
        ("export t.run --out t.run/result.json/a.csv", "belongs to the run"),
        ("export t.run --output mas", "mass"),
        ("export t.run --front", "one objective"),
        ("export t.run --format vtu --output mass", "for CSV and JSON"),
        ("report t.run --out t.run", "not a plain file"),
        ("report t.run --question 7", "no question 7"),
        ("status nowhere", "not a run folder"),
    ],
)
def test_a_mistake_gets_its_cure(cli, arguments, words):
    assert words in cli(*arguments.split(), status=2)


def test_no_mesh_is_said_so(cli, trade_off):
    assert "no mesh to export" in cli("export", trade_off.folder, "--format", "vtu", status=2)


def test_a_report_needs_only_the_run_folder(cli, tmp_path):
    assert 'id="structure"' in (tmp_path / cli("report", "t.run").strip()).read_text(encoding="utf-8")


def test_a_report_is_written_even_if_matplotlib_cannot_start(tmp_path, truss):
    shutil.copytree(truss.folder, tmp_path / "moved.run")
    path = command(tmp_path, "report", "moved.run", env={"MPLBACKEND": "absent"}).stdout.strip()
    assert "No chart: it could not be made" in (tmp_path / path).read_text(encoding="utf-8")
