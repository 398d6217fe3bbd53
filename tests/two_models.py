"""A beam with a cheap model and a fine one, both in closed form, behind a real external solver."""

import json

from studies import beam, calls

from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.load import load_study

# The cheap model reads the stress low, and the more so the deeper the beam is. The fine one is exact.
USUAL = 'result["stress"] = [s * (0.9 - h / 400) for s in result["stress"]]'
_MODELS = """
fine = design["fine"]
log("fine" if fine else "cheap")
if fine:
    {fine}
else:
    {cheap}
"""


def two_models(folder, cheap=USUAL, fine="pass", verify=(), search=(), simulator=(), **sections):
    return beam(
        folder,
        _MODELS.format(cheap=cheap, fine=fine),
        {"write": {"file": "in.json", "only": ["b", "h", "fine"]}, **dict(simulator)},
        {"method": "auto", "budget": 24, **dict(search)},
        **{
            "parameters": {"allowable": 200, "fine": 0},
            "verify": {"parameters": {"fine": 1}, **dict(verify)},
            **sections,
        },
    )


def true_stress(variables):
    return 6e6 / (variables["b"] * variables["h"] ** 2)


def result_in(folder):
    return json.loads((folder / "beam.run/result.json").read_text())


class Heard(Watcher):
    def __init__(self):
        self.words = []
        self.note = self.warn = self.words.append


def solved(study, watcher=None, parameters=None, **search):
    """The run, without the time that its report takes."""
    loaded = load_study(study, parameters, search)
    return solve_study(loaded, study.with_suffix(".run"), False, watcher or Watcher())


def designs(folder, model):
    """The b and h that a model was started with, in order."""
    return [call[:2] for call in calls(folder, model)]
