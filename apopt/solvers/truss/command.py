"""The truss solver's command line."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from apopt.problem.errors import InputError

USAGE = """usage: apopt-truss MODEL.json [RESULTS.json]

Solves a plane or space truss: linear statics and natural frequencies.
Prints a summary, and writes every result to RESULTS.json if it is named."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 solved, 1 a model that cannot be solved, 2 wrong usage."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if {"-h", "--help"} & set(arguments):
        print(USAGE)
        return 0
    if len(arguments) not in (1, 2) or any(argument.startswith("-") for argument in arguments):
        print(USAGE, file=sys.stderr)
        return 2
    if "numpy" not in sys.modules:  # Starting a pool of threads takes longer than a small truss does.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        print(_solve(*map(Path, arguments)))
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


def _solve(model_path: Path, results_path: Path | None = None) -> str:
    from apopt.solvers.truss.model import read_model
    from apopt.solvers.truss.results import analyse, as_json, summary

    model = read_model(model_path)
    if results_path and results_path.exists() and results_path.samefile(model_path):
        raise InputError(f"the results would overwrite {model_path}. Give them another name")
    try:
        results = analyse(model)
    except InputError as error:
        raise InputError(f"{model_path}: {error}") from None
    if results_path:
        results_path.write_text(as_json(results), encoding="utf-8", newline="\n")
    return summary(results)
