"""What Windows and macOS do differently, by mocks of their documented behaviour."""

import ctypes
import json
import os
import struct
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock

import pytest
from toy import needs_sh

from apopt.simulation import programs, simulator, work_folder
from apopt.simulation.processes import launch, windows
from apopt.store import database
from apopt.store.folder import WorkFolders
from apopt.store.history import Run
from apopt.store.queries import Store
from apopt.study.load import load_study


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(windows, "IS_WINDOWS", True)
    monkeypatch.setenv("COMSPEC", "cmd.exe")
    monkeypatch.setenv("PATHEXT", ".COM;.EXE;.BAT")


@needs_sh
def test_a_mapped_drive_keeps_its_letter(tmp_path, on_windows):
    (tmp_path / "server/share").mkdir(parents=True)
    (tmp_path / "Z").symlink_to(tmp_path / "server/share")
    assert WorkFolders(tmp_path / "Z/a.run", "best").new().is_relative_to(tmp_path / "Z")


@pytest.mark.parametrize(
    ("path", "address"),
    [(r"Z:\a b\#1?", "file:///Z:/a%20b/%231%3F?x"), (r"\\server\share\run", "file:////server/share/run?x")],
)
def test_sqlite_is_given_a_drive_or_a_share(path, address):
    assert database.address(PureWindowsPath(path), "x") == address


@pytest.mark.parametrize(
    ("word", "quoted"),
    [
        ("1.5e-3", "1.5e-3"),
        ("A&B|C^", '"A&B|C^"'),
        ("job=a,b", '"job=a,b"'),
        ('2" & calc', '"2"" & calc"'),
        ("%PATH%", '"%%cd:~,%PATH%%cd:~,%"'),
        ("C:\\a b\\", '"C:\\a b\\\\"'),
        ("", '""'),
    ],
)
def test_a_batch_file_gets_text_as_text(on_windows, word, quoted):
    line = windows.command_line(["C:/R&D/run.BAT", word])
    assert line == f'"cmd.exe" /d /e:on /v:off /s /c ""C:\\R&D\\run.BAT" {quoted}"'
    assert windows.command_line(["solver.exe", word]) == ["solver.exe", word]


def test_a_batch_file_takes_no_line_break():
    with pytest.raises(ValueError, match="line break"):
        windows.command_line(["run.cmd", "a\ncalc"])


def test_a_template_gets_forward_slashes_and_a_command_its_own(toy, monkeypatch):
    toy.write("model.py", 'open("{{ study_dir }}/table")')
    keys = {"templates": ["model.py"], "command": "{{ python }} model.py {{ study_dir }}"}
    loaded = load_study(toy.study(simulator=keys)).simulator
    monkeypatch.setattr(simulator, "PurePath", PureWindowsPath)
    job = replace(loaded, places={"study_dir": r"C:\Users\new"}).render({"t": 1})
    assert (job.files["model.py"], job.commands[0][-1]) == (b'open("C:/Users/new/table")', r"C:\Users\new")


def test_a_program_s_path_needs_no_suffix(toy, on_windows):
    solver = str(toy.write("bin/solver.exe", "#!"))
    assert programs.locate(str(toy.folder / "bin/solver"), {}) == solver
    assert programs.find_executable(["bin/solver"], toy.folder) == solver
    assert load_study(toy.study(simulator={"command": "bin/solver"})).simulator.programs == {
        "bin/solver": solver
    }


@needs_sh
def test_a_command_runs_in_a_job_object_that_is_closed_after_it(toy, on_windows, monkeypatch):
    kernel = Mock(**{"CreateJobObjectW.return_value": 7, "OpenProcess.return_value": 8})
    monkeypatch.setattr(windows, "_kernel", lambda: kernel)
    monkeypatch.setattr(launch, "SUPERVISED", False)
    toy.study()
    assert toy.check().evaluation.feasible
    _, kind, limits, size = kernel.SetInformationJobObject.call_args.args
    assert (kind, struct.unpack_from("qqI", limits), size) == (9, (0, 0, 0x2000), 144)
    assert [handle.value for handle in kernel.AssignProcessToJobObject.call_args.args] == [7, 8]
    assert [call.args[0].value for call in kernel.CloseHandle.call_args_list] == [8, 7]

    def list_two(job, kind, listing, *_):
        ctypes.memmove(listing, data := struct.pack("IIPP", 2, 2, 41, 42), len(data))

    kernel.QueryInformationJobObject = list_two
    assert windows.JobObject(1).pids() == [41, 42]


@pytest.fixture
def hold(monkeypatch):
    """A held file cannot be removed or renamed, nor can its folders."""
    monkeypatch.setattr(work_folder, "HOLD_SECONDS", 0.01)
    monkeypatch.setattr(launch, "SUPERVISED", False)
    monkeypatch.setattr("shutil._use_fd_functions", False, raising=False)
    patterns = []

    def guard(name):
        real = getattr(os, name)

        def guarded(*paths, **options):
            for path in map(Path, paths):
                if any(f.match(p) for p in patterns for f in [path, *path.rglob("*")] if f.exists()):
                    raise PermissionError(13, "It is being used by another process", str(path))
            return real(*paths, **options)

        monkeypatch.setattr(os, name, guarded)

    for name in ("rename", "replace", "unlink"):
        guard(name)
    return patterns.append


@needs_sh
def test_a_scanner_s_hold_on_the_ticket_stops_nothing(toy, hold):
    toy.study()
    hold(".apopt-running")
    assert toy.solve().variables == {"t": 5} and (toy.run / "best/stdout").read_text() == "stress = 200\n"


@needs_sh
def test_files_that_a_user_has_open_stop_nothing(toy, hold, caplog):
    toy.study()
    toy.solve(budget=1)
    hold("best/stdout")
    hold("result.json")
    assert toy.solve().variables == json.loads((toy.run / "result.json").read_text())["variables"] == {"t": 5}
    files = Run(toy.run).best_files()
    assert (files / "stdout").read_text() == "stress = 200\n"
    assert str(files) in caplog.text and str(files) in (toy.run / "best/README.txt").read_text()


def test_a_commit_outlasts_a_power_cut_on_macos(tmp_path):
    with closing(Store(tmp_path, writing=True)) as store, store.transaction(seconds=60):
        settings = [
            store.writer.ask(f"PRAGMA {name}") for name in ("fullfsync", "synchronous", "journal_mode")
        ]
    assert settings == [[(1,)], [(2,)], [("truncate",)]]
