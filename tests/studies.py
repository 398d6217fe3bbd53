"""A small study with a real external solver, and the real command line to run it."""

import json
import os
import subprocess
import sys
import time

import psutil
import yaml

# A rectangular beam. Its lightest section has b = 10 and h = sqrt(6e6 / (10 * 200)), so an area of 547.7.
LIGHTEST = 547.7226
MODEL = """\
import json, os, sys, time
design = json.load(open("in.json"))
b, h = design["b"], design["h"]
def log(name):
    with open(os.path.join(os.environ["LOGS"], name), "a") as file:
        file.write(json.dumps([b, h, os.getpid()]) + "\\n")
def started():
    return len(open(os.path.join(os.environ["LOGS"], "started")).readlines())
def flag(name):
    return os.path.exists(os.path.join(os.environ["LOGS"], name))
log("started")
result = {"area": b * h, "stress": [6e6 / (b * h * h), -3e6 / (b * h * h)], "sag": 1e6 / (b * h**3)}
# EXTRA
json.dump(result, open("out.json", "w"))
log("finished")
"""


def beam(folder, extra="", simulator=(), search=None, **sections):
    """Writes the study and returns its path. `extra` is Python that runs before the solver writes.

    `simulator` and `search` add keys; any other section is replaced; None removes a section.
    """
    folder.mkdir(exist_ok=True)
    (folder / "model.py").write_text(MODEL.replace("# EXTRA", extra), encoding="utf-8")
    study = {
        "variables": {"b": {"bounds": [10, 50]}, "h": {"bounds": [20, 100]}},
        "parameters": {"allowable": 200},
        "simulator": {
            "command": "{{ python }} -S {{ study_dir }}/model.py",
            "write": {"file": "in.json", "only": ["b", "h"]},
            "env": {"LOGS": "{{ study_dir }}"},
            **dict(simulator or ()),
        },
        "outputs": {name: {"file": "out.json", "key": name} for name in ("area", "stress", "sag")},
        "minimize": "area",
        "constraints": {"strength": "abs(stress) <= allowable"},
        "search": {"method": "ssga", "budget": 12, **(search or {})},
    } | sections
    if simulator is None:
        del study["simulator"]
    path = folder / "beam.yaml"
    path.write_text(
        yaml.safe_dump({k: v for k, v in study.items() if v is not None}, sort_keys=False), "utf-8"
    )
    return path


def calls(folder, log="started"):
    """The (b, h, process id) of each simulation that has started, or `finished`."""
    lines = (folder / log).read_text().split("\n")[:-1] if (folder / log).exists() else []
    return [tuple(json.loads(line)) for line in lines]


def start(folder, *arguments, env=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "apopt", *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder), "PYTHONUTF8": "1", **(env or {})},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        **options,
    )


def command(folder, *arguments, status=0, **options):
    """Runs apopt in a folder, checks its exit status, and returns the ended process."""
    process = start(folder, *arguments, **options)
    out, err = process.communicate(timeout=300)
    assert "Traceback" not in err, err
    assert process.returncode == status, out + err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def wait_for(condition, process=None):
    """Polls until it holds, or until the process has ended."""
    deadline = time.monotonic() + 120
    while not condition() and (process is None or process.poll() is None):
        assert time.monotonic() < deadline
        time.sleep(0.003)


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
