"""What goes into a work folder, and which of its files an output reads."""

import os

import pytest
from toy import STRESS, needs_sh

from apopt.problem.errors import InputError

pytestmark = needs_sh


def stress(toy):
    evaluation = toy.check().evaluation
    return evaluation.failure or evaluation.margins["strength"].value


def reading(file):
    return {"s": {"file": file, "regex": r"stress = (\S+)"}}


@pytest.mark.parametrize("old_result", [False, True])
def test_an_empty_folder_is_copied(toy, old_result):
    (toy.folder / "case/output").mkdir(parents=True)
    if old_result:
        toy.write("case/output/r", "stress = 1")
    toy.study(f"{STRESS} > case/output/r", simulator={"copy": "case"}, outputs=reading("case/output/r"))
    assert stress(toy) == 100


def test_a_script_in_a_subfolder_brings_what_it_imports_and_names(toy):
    toy.write(
        "scripts/model.py", "import sys\nfrom loads import LOAD\nprint('stress =', LOAD / float(sys.argv[1]))"
    )
    toy.write(
        "scripts/loads.py",
        "import pathlib\nLOAD = int(pathlib.Path(__file__).with_name('w.txt').read_text())",
    )
    toy.write("scripts/w.txt", 1000)
    toy.write("scripts/other.txt", "")
    toy.study(simulator={"command": "{{ python }} -S -B scripts/model.py {{ t }}"})
    assert stress(toy) == 100
    assert sorted(os.listdir(toy.check().folder / "scripts")) == ["loads.py", "model.py", "w.txt"]


def test_a_shell_script_brings_the_scripts_that_it_names(toy):
    toy.write("run.sh", f"t=$1; . ./loads.sh; {STRESS} # stdout goes to old.log")
    toy.write("loads.sh", "load=3000")
    toy.write("old.log", "")
    toy.study(simulator={"command": "sh run.sh {{ t }}"})
    assert stress(toy) == 300 and not (toy.check().folder / "old.log").exists()


@pytest.mark.parametrize("refused", [(), ("symlink",), ("symlink", "link")])
def test_a_large_file_is_linked_where_the_drive_allows(toy, monkeypatch, refused):
    def refuse(*_):
        raise PermissionError

    for name in refused:
        monkeypatch.setattr(os, name, refuse)
    source = toy.write("mesh/load", 1000)
    before = source.stat()
    toy.study(f"read load < mesh/load\n{STRESS}", simulator={"link": "mesh"})
    assert toy.solve().variables == {"t": 5}
    assert (toy.run / "best/mesh/load").samefile(source) == (len(refused) < 2)
    assert (source.stat().st_mtime_ns, source.stat().st_mode) == (before.st_mtime_ns, before.st_mode)
    toy.write("mesh/load", 3000)
    assert toy.solve(confirm=False).variables == {"t": 15}


def test_a_solver_that_writes_through_a_link_stops_the_run(toy):
    toy.write("mesh", "")
    toy.study(f"echo $t >> mesh\n{STRESS}", simulator={"link": "mesh"})
    with pytest.raises(InputError, match="mesh changed during the run"):
        toy.solve()


@pytest.mark.parametrize(
    ("script", "file", "expected"),
    [
        (f"{STRESS} > r_$$.txt", "r_*.txt", 100),
        (f"mkdir -p post/$t; {STRESS} > post/$t/r", "post/*/r", 100),
        (f"{STRESS} > r_old.txt", "r_*.txt", 100),
        (f"{STRESS} > r.txt", "*.txt", 100),
        ("true", "r_*.txt", "output 's': no file like r_*.txt was written"),
        (f"{STRESS} | tee r_1 > r_2", "r_?", "output 's': r_? fits 2 files, such as r_1 and r_2. Narrow it"),
    ],
)
def test_a_wildcard_names_the_one_file_that_the_solver_wrote(toy, script, file, expected):
    toy.write("r_old.txt", "stress = 1")
    toy.write("deck.txt", "stress = {{ t }}")
    toy.study(script, simulator={"copy": "r_old.txt", "templates": ["deck.txt"]}, outputs=reading(file))
    assert stress(toy) == expected


@pytest.mark.parametrize(("status", "expected"), [(0, 100), (2, 100), (3, "sim.sh exited with status 3")])
def test_allowed_exit_statuses(toy, status, expected):
    toy.study(f"{STRESS} > r; exit {status}", simulator={"exit_statuses": [1, 2]}, outputs=reading("r"))
    assert stress(toy) == expected


def test_simulations_that_a_status_let_pass_do_not_outlast_it(toy):
    toy.study(f"{STRESS}; [ $t != 5 ]", simulator={"exit_statuses": 1})
    assert toy.solve().variables == {"t": 5}
    toy.study(f"{STRESS}; [ $t != 5 ]")
    assert toy.solve(confirm=False).variables == {"t": 10}
