"""Nothing is simulated twice, and nothing is reused that no longer holds."""

import json
import shutil

import pytest
from studies import beam, calls

import apopt
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.load import load_study


class Notes(Watcher):
    text = ""

    def note(self, words):
        self.text += words


@pytest.fixture
def solve(tmp_path):
    def solve(extra="", folder=tmp_path, fresh=False, **keys):
        notes = Notes()
        study = load_study(beam(folder, extra, **keys), search={"confirm": False})
        return solve_study(study, folder / "run", fresh, notes).result, notes.text

    return solve


def test_a_finished_run_is_answered_from_the_store_and_extended_by_a_larger_budget(solve, tmp_path):
    first, _ = solve()
    again, notes = solve()
    assert again == first and len(calls(tmp_path)) == 12 and "larger --budget" in notes
    longer, _ = solve(search={"budget": 20})
    assert longer.evaluations == len({call[:2] for call in calls(tmp_path)}) == len(calls(tmp_path)) == 20
    assert longer.objective <= first.objective


@pytest.mark.parametrize(
    "change",
    [
        {"parameters": {"allowable": 60}},
        {"minimize": "area + 100 * sag"},
        {"constraints": {"stiff": "sag <= 0.1"}},
        {"variables": {"b": {"bounds": [5, 60]}, "h": {"bounds": [20, 100]}}},
        {"search": {"method": "auto"}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_earlier_simulations_are_judged_anew(solve, tmp_path, change):
    solve()
    result, notes = solve(**change | {"search": {"budget": 3, **change.get("search", {})}})
    assert (result.reused_evaluations, result.evaluations) == (12, 3)
    assert "12 earlier simulations are judged anew" in notes
    assert len({call[:2] for call in calls(tmp_path)}) == len(calls(tmp_path)) == 15
    assert json.loads((tmp_path / "run/best/in.json").read_text()) == result.variables


def test_a_design_that_passed_the_old_limit_is_not_called_good_under_the_new(solve):
    assert solve()[0].success
    assert solve(parameters={"allowable": 1}, search={"budget": 1})[0].status == "infeasible"


def test_designs_outside_new_bounds_are_left_out(solve, tmp_path):
    solve()
    inside = sum(h >= 60 for _, h, _ in calls(tmp_path))
    result, notes = solve(variables={"b": {"bounds": [10, 50]}, "h": {"bounds": [60, 100]}})
    assert result.reused_evaluations == inside < 12 and result.variables["h"] >= 60
    assert "outside the variables' bounds" in notes


SIMULATOR = {
    "command": "{{ python }} -S {{ study_dir }}/model.py {{ study_dir }}/table.dat",
    "templates": ["deck.inp"],
    "copy": ["mesh"],
}
FILES = {"deck.inp": "{{ E }}", "mesh/nodes.txt": "1", "table.dat": "1", "material.py": ""}


@pytest.mark.parametrize(
    ("file", "keys", "why"),
    [
        ("deck.inp", {}, "the template deck.inp"),
        ("mesh/nodes.txt", {}, "the copied file mesh/nodes.txt"),
        ("table.dat", {}, "the file table.dat"),
        ("material.py", {}, "the program material.py"),
        (None, {"extra": "import material # new"}, "the program model.py"),
        (None, {"simulator": SIMULATOR | {"command": SIMULATOR["command"] + " -v"}}, "the command"),
        (None, {"simulator": SIMULATOR | {"fail_if": "error"}}, "fail_if or require"),
        (None, {"parameters": {"allowable": 200, "E": 2}}, "the parameter E"),
    ],
)
def test_what_the_simulator_sees_has_changed(solve, tmp_path, file, keys, why):
    (tmp_path / "mesh").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    usual = {
        "extra": "import material",
        "simulator": SIMULATOR,
        "parameters": {"allowable": 200, "E": 1},
        "search": {"budget": 2},
    }
    solve(**usual)
    if file:
        (tmp_path / file).write_text(FILES[file] + " ")
    result, notes = solve(**usual | keys)
    assert f"2 earlier simulations are not reused: {why} changed." in notes
    assert (result.reused_evaluations, len(calls(tmp_path))) == (0, 4)
    if file:
        (tmp_path / file).write_text(FILES[file])
    solve(**usual)
    assert len(calls(tmp_path)) == 4


@pytest.mark.parametrize("exists", [False, True])
def test_a_log_that_the_command_names_is_no_input(solve, tmp_path, exists):
    if exists:
        (tmp_path / "started").touch()
    simulator = {"command": "{{ python }} -S {{ study_dir }}/model.py --log={{ study_dir }}/started"}
    solve(simulator=simulator, search={"budget": 3})
    solve(simulator=simulator, search={"budget": 4})
    assert len(calls(tmp_path)) == 4


def test_a_moved_study_keeps_its_run(solve, tmp_path):
    first, _ = solve(folder=tmp_path / "a")
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert solve(folder=tmp_path / "b")[0].as_json() == first.as_json()
    assert len(calls(tmp_path / "b")) == 12


def test_a_script_edited_in_mid_run_stops_it(solve, tmp_path):
    edit = "if started() == 3: open(sys.argv[0], 'a').write('#')"
    with pytest.raises(apopt.InputError, match=r"model\.py changed during the run"):
        solve(edit)
    assert "Resuming after 2 of 12" in solve(edit)[1]


def test_fresh_sets_the_old_run_aside(solve, tmp_path):
    solve(search={"budget": 2})
    before = (tmp_path / "run/run.sqlite").read_bytes()
    for _ in range(2):
        solve(fresh=True, search={"budget": 3})
    assert (tmp_path / "run.1/run.sqlite").read_bytes() == before
    assert (tmp_path / "run.2/result.json").exists() and len(calls(tmp_path)) == 8


@pytest.mark.parametrize("name", ["thesis.docx", "best/notes.txt", "run.sqlite", "result.json"])
@pytest.mark.parametrize("fresh", [False, True])
def test_a_folder_that_is_not_a_run_is_left_alone(solve, tmp_path, name, fresh):
    (tmp_path / "run" / name).parent.mkdir(parents=True)
    (tmp_path / "run" / name).write_text("mine")
    with pytest.raises(apopt.InputError, match="not a run folder"):
        solve(fresh=fresh)
    assert [
        (p.relative_to(tmp_path / "run").as_posix(), p.read_text()) for p in (tmp_path / "run").rglob("*.*")
    ] == [(name, "mine")]


def test_the_store_grows_in_step_with_the_evaluations(solve, tmp_path):
    sizes = []
    for budget in (200, 2000):
        solve(
            fresh=True,
            simulator=None,
            outputs=None,
            minimize="b * h",
            constraints={"c": "b <= h"},
            search={"budget": budget},
        )
        sizes.append((tmp_path / "run/run.sqlite").stat().st_size)
    assert sizes[1] <= 10 * sizes[0]
