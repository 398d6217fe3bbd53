"""What a simulator names is watched, with no repeat to fall back on. What the solver writes is not."""

import os

import pytest
from toy import STRESS, needs_sh

from apopt.problem.errors import InputError

pytestmark = needs_sh
READ = 'read load < "$file"\n' + STRESS
CALL = "sim.sh {{ t }} "


@pytest.mark.parametrize(
    ("file", "script", "simulator", "what"),
    [
        ("case/load", "file=$2/load", {"command": CALL + "{{ study_dir }}/case"}, "file case/load"),
        ("load", "file=${2#-L}", {"command": CALL + "-L{{ study_dir }}/load"}, "file load"),
        ("load", "file=${2#*,}", {"command": CALL + "--in:a,{{ study_dir }}/load"}, "file load"),
        ("job.dat", "file=$2.dat", {"command": CALL + "{{ study_dir }}/job"}, "file job.dat"),
        ("a load", "file=$IN", {"env": {"IN": "{{ study_dir }}/a load"}}, "file a load"),
        ("lib/load", "file=${IN#*:}/load", {"env": {"IN": "/usr/lib:{{ study_dir }}/lib"}}, "file lib/load"),
        ("wind.dat", "file=$(cut -d= -f2 built)", {"templates": ["built"]}, "file wind.dat"),
        ("../load", "file=$(cut -d\\' -f2 literal)", {"templates": ["literal"]}, "file /"),
    ],
)
def test_a_named_path_is_watched(toy, file, script, simulator, what):
    toy.write("built", "*INCLUDE, INPUT={{ study_dir }}/{{ case }}.dat\n")
    toy.write("literal", f"INCLUDE '{toy.folder.parent}/load' $ the loads\n")
    toy.write(file, 1000)
    toy.study(f"{script}\n{READ}", simulator=simulator, parameters={"case": "wind"})
    assert toy.solve().variables == {"t": 5}
    toy.write(file, 3000)
    assert toy.solve(confirm=False).variables == {"t": 15}
    assert f"not reused: the {what}" in toy.said


@pytest.mark.parametrize(
    "command", ["nice -n 1 toyfe {{ t }}", [["sh", "-c", "cd . && toyfe {{ t }} | cat"]]]
)
def test_a_solver_behind_a_launcher_is_watched(toy, monkeypatch, command):
    solver = toy.write("../bin/toyfe", f"#!/bin/sh\nt=$1 load=1000\n{STRESS}\n")
    monkeypatch.setenv("PATH", f"{solver.parent.resolve()}:{os.environ['PATH']}")
    toy.study(simulator={"command": command})
    toy.solve()
    solver.write_text(solver.read_text().replace("load=1000", "load=3000"))
    assert toy.solve(confirm=False).variables == {"t": 15} and "toyfe changed" in toy.said


def test_a_file_that_a_script_sources_is_watched(toy):
    toy.write("loads.sh", "load=1000")
    toy.study(f'. "$here/loads.sh"\n{STRESS}')
    toy.solve()
    toy.write("loads.sh", "load=3000")
    assert toy.solve(confirm=False).variables == {"t": 15}


def test_each_choice_s_file_is_watched_and_another_choice_changes_nothing(toy):
    def study(*grades):
        variables = {"t": {"choices": [5, 15]}, "g": {"choices": grades, "start": "a"}}
        toy.study(
            f"file=$2\n{READ}", variables=variables, simulator={"command": CALL + "{{ study_dir }}/{{ g }}"}
        )

    for name, load in {"a": 3000, "b": 1000, "c": 3000}.items():
        toy.write(name, load)
    study("a", "b")
    toy.solve()
    study("a", "b", "c")
    assert toy.solve(confirm=False).reused_evaluations == 4
    toy.write("b", 3000)
    assert toy.solve(confirm=False).variables["t"] == 15


def test_a_new_file_in_a_named_folder_counts_but_an_editor_s_backup_does_not(toy):
    toy.write("loads/dead", "1000\n")
    toy.study(
        f'load=$(cat "$2"/*[a-z] | sort | tail -1)\n{STRESS}',
        simulator={"command": CALL + "{{ study_dir }}/loads"},
    )
    toy.solve()
    toy.write("loads/dead~", "1\n")
    toy.solve(confirm=False)
    assert len(toy.calls) == 5
    toy.write("loads/wind", "3000\n")
    assert toy.solve(confirm=False).variables == {"t": 15}


def test_a_file_that_was_missing_at_first_is_an_input(toy):
    toy.study(f'read load < "$2" || exit 1\n{STRESS}', simulator={"command": CALL + "{{ study_dir }}/load"})
    assert toy.solve().status == "failed"
    for load, needed in ((1000, 5), (3000, 15)):
        toy.write("load", f"{load}\n")
        assert toy.solve(confirm=False).variables == {"t": needed}


@pytest.mark.parametrize("during", [1, 3, 5])
@pytest.mark.parametrize("named", ["case/load", "case"])
@pytest.mark.parametrize("schedule", ["batch", "async"])
def test_an_edit_in_any_simulation_stops_the_run(toy, during, named, schedule):
    edit = f'[ $(wc -l < "$here/calls") = {during} ] && echo 3000 > "$file"; true'
    toy.write("case/load", 1000)
    toy.study(
        f'file="$here/case/load"\n{READ}\n{edit}', simulator={"command": CALL + "{{ study_dir }}/" + named}
    )
    with pytest.raises(InputError, match="case/load changed during the run"):
        toy.solve(schedule=schedule)
    assert toy.solve(confirm=False).variables == {"t": 15}


@pytest.mark.parametrize(
    ("script", "path", "repeats"),
    [
        ('echo $t >> "$2"', "solver.log", 0),
        ('echo $t > "$2/$t.out"; echo $t >> "$2/all"', "out", 0),
        ('echo $t > "$2"', "out/{{ t }}.log", 2),
        ('[ -e "$2" ] || echo mesh > "$2"', "cache", 1),
        ('[ $t -gt 10 ] && echo thick >> "$2"', "errors.log", 2),
    ],
)
@pytest.mark.parametrize("workers", [1, 2])
def test_what_the_solver_writes_stops_nothing_and_sets_nothing_aside(toy, script, path, repeats, workers):
    toy.write("out/all", "")
    toy.study(f"{script}\n{STRESS}", simulator={"command": CALL + "'{{ study_dir }}/" + path + "'"})
    first = toy.solve(workers=workers)
    assert first.variables == {"t": 5} and len(toy.calls) <= 5 + repeats
    assert toy.solve(workers=workers) == first and "not reused" not in toy.said


def test_a_path_can_be_ignored(toy):
    toy.write("notes", "")
    simulator = {"command": CALL + "{{ study_dir }}/notes", "ignore": "notes"}
    toy.study(f'[ $t = 20 ] && echo thick >> "$2"\n{STRESS}', simulator=simulator)
    assert toy.solve().success and len(toy.calls) == 5
