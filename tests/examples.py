"""Runs a page's `sh` and `python` blocks in order, after saving those that have a title as files."""

import os
import re
import subprocess
import sys
import sysconfig

from needs import need

from apopt.study.survey import survey_adapters

BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
_NEEDED_BY = {
    "calculix": "--from|girder|bracket",
    "mystran": "--from",
    "opensees": "frame",
    "pynite": "building",
}
_NEVER_HERE = ("abaqus", "ansys", "nastran")


def run_examples(text, folder):
    blocks = BLOCK.findall(text)
    code = "".join(body for kind, title, body in blocks if title or kind in ("sh", "python"))
    for name, adapter in survey_adapters().items():
        if (
            adapter.found is False
            and re.search(rf"{name}\b|{_NEEDED_BY.get(name, name)}", code)
            and name not in _NEVER_HERE
        ):
            need(False, name)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    options = {"cwd": folder, "env": os.environ | {"PATH": path, "TMPDIR": str(folder)}, "text": True}
    for kind, title, body in blocks:
        if title:
            (folder / title).parent.mkdir(exist_ok=True)
            (folder / title).write_text(body, encoding="utf-8")
        elif kind in ("sh", "python"):
            for line in body.splitlines() if kind == "sh" else [[sys.executable, "-c", body]]:
                ended = subprocess.run(line, shell=kind == "sh", capture_output=True, **options)
                assert ended.returncode == 0, f"{line}\n{ended.stdout}{ended.stderr}"
