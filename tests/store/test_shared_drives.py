"""Drives whose locks are local or missing, and folders that are moved or held in mid-run."""

import errno
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from studies import wait_for
from toy import STRESS, needs_sh

from apopt.problem.errors import InputError, RunError
from apopt.report.terminal.status import status_of
from apopt.store import lease, reader, writer
from apopt.store.folder import is_running
from apopt.store.history import Run
from apopt.store.queries import Store

pytestmark = needs_sh
KILLED_IN_A_COMMIT = """
import os, sqlite3, sys
store = sqlite3.connect(sys.argv[1])
store.executescript("PRAGMA journal_mode = TRUNCATE; PRAGMA cache_size = 1; BEGIN; DELETE FROM evaluations;"
    "INSERT INTO layouts VALUES (99, '', zeroblob(1000000))")
os._exit(0)
"""


def contents(folder):
    return {
        path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes())
        for path in [folder, *folder.iterdir()]
    }


def at_the_third(action):
    """Once, even if two workers count their calls together."""
    is_due = '[ $(wc -l < "$here/calls") -ge 3 ] && mkdir "$here/acted" 2>/dev/null'
    return f"if {is_due}; then {action}; fi\n{STRESS}"


def test_a_reader_mends_nothing_and_sees_the_last_commit(toy):
    toy.study()
    result = toy.solve()
    subprocess.run([sys.executable, "-S", "-c", KILLED_IN_A_COMMIT, toy.run / "run.sqlite"], check=True)
    before = contents(toy.run)
    assert (toy.run / "run.sqlite-journal").stat().st_size
    assert status_of(Run(toy.run))["result"] == result.as_json() and contents(toy.run) == before
    assert toy.solve() == result


def test_a_read_that_a_commit_overlaps_is_made_again(toy, monkeypatch):
    toy.study()
    toy.solve()
    looks, state_of = [], reader._state_of

    def commit_after_the_first_query(folder):
        looks.append(folder)
        if len(looks) == 2:
            with closing(sqlite3.connect(toy.run / "run.sqlite")) as other, other:
                other.execute("DELETE FROM evaluations WHERE number > 2")
        return state_of(folder)

    monkeypatch.setattr(reader, "_state_of", commit_after_the_first_query)
    with closing(Store(toy.run)) as store:
        assert len(store.records(1)) == 2


@pytest.fixture
def paused(toy):
    """A run in another thread, held in its third simulation. Calling this lets it end."""
    toy.study(at_the_third('until [ -e "$here/go" ]; do sleep 0.02; done'))
    ended = []

    def solve():
        try:
            ended.append(toy.solve())
        except RunError as error:
            ended.append(error)

    def finish():
        toy.write("go", "")
        thread.join()
        return ended[0]

    thread = threading.Thread(target=solve)
    yield lambda: (thread.start(), wait_for(lambda: len(toy.calls) == 3), finish)[-1]
    finish()


def refuse_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.lockf", refuse)
    monkeypatch.setattr("fcntl.flock", refuse)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_with_no_locks_a_run_is_still_seen_and_kept_to_itself(toy, paused, monkeypatch, elsewhere):
    refuse_locks(monkeypatch)
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.5)
    finish = paused()
    if elsewhere:
        monkeypatch.setattr(lease, "_machine", lambda: ["node2"])
    assert (Run(toy.run).state, Run(toy.run).result.evaluations) == ("running", 2)
    assert not (toy.run / "run.sqlite-wal").exists()
    with pytest.raises(InputError, match="in use by another apopt, on "):
        toy.solve()
    assert finish().evaluations == 5 and not is_running(toy.run)


def test_a_copy_of_a_running_folder_is_free(toy, paused):
    paused()
    assert not is_running(shutil.copytree(toy.run, toy.folder / "copy"))


def test_a_run_that_died_on_another_node_is_taken_over(toy, monkeypatch):
    toy.study()
    toy.solve(budget=2)
    toy.write("run/run.owner", json.dumps({"machine": ["node2"], "pid": 1, "birth": 1, "file": 1}))
    monkeypatch.setattr(lease, "BEAT_SECONDS", 0.02)
    assert toy.solve().evaluations == 5


def test_a_run_that_was_taken_over_writes_no_more(toy, paused):
    finish = paused()
    (toy.run / "run.owner").unlink()
    toy.write("run/run.owner", json.dumps({"machine": ["node2"], "pid": 1, "birth": 1, "file": 1}))
    assert "another apopt has taken" in str(finish()) and len(Run(toy.run).records) == 2


def test_a_viewer_that_keeps_the_store_locked_stops_nothing(toy, paused, monkeypatch):
    monkeypatch.setattr(writer, "HELD_SECONDS", 0.05)
    finish = paused()
    with closing(sqlite3.connect(toy.run / "run.sqlite")) as viewer:
        viewer.execute("BEGIN").execute("SELECT * FROM evaluations").fetchall()
        assert finish().evaluations == 5
    assert toy.ask("SELECT COUNT(*) FROM simulations") == [(5,)]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_folder_that_is_renamed_gets_its_result_there(toy, workers, caplog):
    toy.study(at_the_third('mv "$here/run" "$here/other"'))
    result = toy.solve(workers=workers)
    assert (result.folder.name, result.evaluations, result.failed_evaluations) == ("other", 5, 0)
    assert json.loads((result.folder / "result.json").read_text())["variables"] == {"t": 5}
    assert (result.folder / "best/stdout").read_text() == "stress = 200\n" and "was moved" in caplog.text
    assert workers > 1 or (len(toy.calls) == 5 and not toy.run.exists())


@pytest.mark.parametrize(
    "action",
    [
        'cp -r "$here/run" "$here/far"; rm -rf "$here/run"; exit 1',
        "cp ../../run.sqlite copy; mv copy ../../run.sqlite",
    ],
    ids=["moved to another drive", "replaced by a sync client"],
)
def test_a_store_that_is_taken_away_is_written_anew(toy, action):
    toy.study(at_the_third(action))
    result = toy.solve()
    assert (result.variables, result.evaluations, result.failed_evaluations) == ({"t": 5}, 5, 0)


def test_a_study_that_is_moved_with_its_run_stops_with_a_result(toy):
    toy.study(at_the_third('mv "$here" "$here 2"'))
    result = toy.solve()
    assert (result.stop_reason, result.evaluations, result.failed_evaluations) == ("interrupted", 3, 0)
    toy.folder = toy.folder.with_name("my study 2")
    toy.run = toy.folder / "run"
    assert (toy.run / "result.json").exists() and not os.path.exists(toy.folder.with_name("my study"))
    assert toy.solve(confirm=False).evaluations == len(toy.calls) == 5
