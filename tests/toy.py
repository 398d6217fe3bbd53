"""A bar whose stress is a load over its thickness t, solved by a shell script. With 1000, it needs t >= 5."""

import os
import sqlite3
from contextlib import closing

import pytest
import yaml

from apopt.run.check import check_study
from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.load import load_study

needs_sh = pytest.mark.skipif(os.name != "posix", reason="a shell script")
STRESS = """awk -v t="$t" -v load="${load:-1000}" 'BEGIN { printf "stress = %.10g\\n", load / t }'"""


class Toy(Watcher):
    """`said` holds the notes and warnings of the last solve."""

    def __init__(self, folder):
        self.folder, self.run, self.said = folder, folder / "run", ""

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(text))
        path.chmod(0o755 if str(text).startswith("#!") else 0o644)
        return path

    def study(self, script=STRESS, t=(4, 5, 10, 15, 20), start=10, simulator=(), **sections):
        """The script has the thickness as $t, and the study's folder as $here."""
        self.write("sim.sh", f'#!/bin/sh\nt=$1 here=${{0%/*}}\necho $t >> "$here/calls"\n{script}\n')
        study = {
            "variables": {"t": {"choices": list(t), "start": start}},
            "simulator": {"command": "sim.sh {{ t }}", **dict(simulator)},
            "outputs": {"s": {"file": "stdout", "regex": r"stress = (\S+)"}},
            "minimize": "t",
            "constraints": {"strength": "s <= 200"},
            "search": {"method": "ssga", "budget": 20},
        }
        return self.write("s.yaml", yaml.safe_dump(study | sections, sort_keys=False))

    def solve(self, **search):
        self.said = ""
        return solve_study(load_study(self.folder / "s.yaml", search=search), self.run, False, self).result

    def check(self, **design):
        return check_study(load_study(self.folder / "s.yaml"), design or None)

    @property
    def calls(self):
        path = self.folder / "calls"
        return [float(word) for word in path.read_text().split()] if path.exists() else []

    def ask(self, query):
        with closing(sqlite3.connect(self.run / "run.sqlite")) as store:
            return store.execute(query).fetchall()

    def note(self, words):
        self.said += words + "\n"

    warn = note


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    return Toy(tmp_path / "my study")


def codes(result):
    return [caveat["code"] for caveat in result.caveats]
