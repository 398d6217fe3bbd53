"""Runs a script that builds a PyNiteFEA model, and writes the model's results.

usage: python -m apopt.solvers.pynite.command MODEL.py
"""

import json
import os
import runpy
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError

RESULTS, FRAME = "results.json", "frame.json"


def main(script: str) -> int:
    os.environ.setdefault("MPLBACKEND", "Agg")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from apopt.solvers.pynite.results import results_of

    try:
        results, frame = results_of(solved(script))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    for name, content in ((RESULTS, results), (FRAME, frame)):
        Path(name).write_text(json.dumps(content), encoding="utf-8")
    return 0


def solved(script: str) -> Any:
    """The last model that the script makes. One that it leaves unsolved gets a first-order analysis."""
    from Pynite import FEModel3D

    models: list[Any] = []
    construct = FEModel3D.__init__

    def noted(model: Any, *arguments: Any, **keywords: Any) -> None:
        construct(model, *arguments, **keywords)
        models.append(model)

    FEModel3D.__init__ = noted
    _keep_matrices()
    sys.argv, sys.path[0] = [script], str(Path(script).resolve().parent)
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if stop.code:
            raise
    if not models:
        raise InputError(f"{script} makes no FEModel3D")
    if not (model := models[-1]).solution:
        for case in [] if model.load_combos else model.load_cases:
            model.add_load_combo(case, {case: 1.0})
        model.analyze()
    if model.solution not in ("Linear", "Nonlinear TC", "P-Delta"):
        raise InputError(f"its last analysis is {model.solution}. End with analyze() or analyze_PDelta()")
    return model


def _keep_matrices() -> None:
    """PyNite works an element's matrices out again at each use, which is most of its time.

    Every analysis makes its elements anew, so what is kept on one cannot outlive a change to the model.
    """
    from Pynite.Member3D import Member3D

    def kept(method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def cached(element: Any, *arguments: Any, **keywords: Any) -> Any:
            if type(element) is not Member3D or keywords:
                return method(element, *arguments, **keywords)
            known, key = vars(element).setdefault("_kept", {}), (method.__name__, *arguments)
            if key not in known:
                known[key] = method(element, *arguments)
            return known[key].copy()

        return cached

    for name in ("T", "ke", "Ke", "fer", "kg", "Kg"):
        if method := vars(Member3D).get(name):
            setattr(Member3D, name, kept(method))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
