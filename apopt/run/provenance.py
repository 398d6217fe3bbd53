"""What a run records of its circumstances, so that it can be reported and repeated."""

import platform
import sys
from typing import Any

import apopt
from apopt.problem.caveats import listed
from apopt.simulation.fingerprint import digest
from apopt.study.load import Study
from apopt.study.sizes import sections_by_variable


def about(study: Study) -> dict[str, Any]:
    from importlib.metadata import version

    keys, start = study.keys, study.formulation.variables.start
    return {
        "study": str(study.document.path.absolute()),
        "study_hash": digest(study.document.path.read_bytes()),
        "search": study.search.model_dump(),
        "simulator": {
            "adapter": keys.adapter,
            "dialect": keys.dialect,
            "input_name": keys.input_name,
            "commands": [command.words for command in study.simulator.commands],
        },
        "start": None if start is None else study.rounding(start).tolist(),
        "caveats": listed(study.caveats),
        "sections": sections_by_variable(study.formulation, study.simulator),
        "versions": {
            "apopt": apopt.__version__,
            "python": platform.python_version(),
            **{name: version(name) for name in ("numpy", "scipy")},
            "platform": sys.platform,
        },
        **({"sweep": _sweep(study)} if study.swept else {}),
    }


def _sweep(study: Study) -> dict[str, Any]:
    first, second = (formulation.parameters for formulation in study.swept[:2])
    name = next(name for name in first if first[name] != second[name])
    return {"parameter": name, "values": [formulation.parameters[name] for formulation in study.swept]}
