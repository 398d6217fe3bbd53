"""A run's history as columns, a row for each evaluation. docs/reference/results.md names them."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, ReadError, suggest
from apopt.problem.space import Catalog, Dimension, Vector, is_number
from apopt.store.history import Run

Columns = dict[str, NDArray[Any]]
_MOST_OUTPUT_COLUMNS = 10_000
_OWN_NAMES = (
    *("evaluation", "calls", "status", "feasible", "objective", "on_front"),
    *("violation", "seconds", "reused", "failure"),
)


def load_run(
    path: str | PathLike[str], *, outputs: Sequence[str] = (), question: int | None = None
) -> Columns:
    """The history of a run folder as arrays of one length, so that `pandas.DataFrame(...)` takes it.

    `outputs` names outputs of the study to add, a column for each entry. `question` picks one of several
    questions in the folder, as `apopt status` numbers them; by default, the one asked last.
    """
    return history_columns(Run(Path(path), question), [outputs] if isinstance(outputs, str) else outputs)


def history_columns(run: Run, outputs: Sequence[str] = ()) -> Columns:
    """With `verify`, the search's rows come first. None of those is feasible, whatever that model says."""
    own = model_columns(run, outputs)
    if not run.search:
        return own
    searched, counts = model_columns(run.search, outputs), (len(run.search.records), len(run.records))
    searched["status"] = np.where(searched["feasible"], "unverified", searched["status"])
    searched |= {name: np.zeros(counts[0], bool) for name in ("feasible", "on_front") if name in searched}
    gaps = [np.full(count, np.nan) for count in counts]
    return {"model": np.repeat(["search", "verifying"], counts)} | {
        name: np.concatenate([searched.get(name, gaps[0]), own.get(name, gaps[1])]) for name in searched | own
    }


def model_columns(run: Run, outputs: Sequence[str] = ()) -> Columns:
    records, names = run.records, run.formulation.constraints
    with run.store() as store:
        timings = store.timings()
    return {
        **progress_columns(run),
        **_variables(run),
        **{f"utilization.{n}": np.array([r.utilizations.get(n) for r in records], float) for n in names},
        **{f"penalty.{n}": np.array([r.penalties.get(n) for r in records], float) for n in names},
        **{label: column for name in outputs for label, column in _output(run, name).items()},
        "seconds": np.array([timings.get(r.simulation, [np.nan])[0] for r in records], float),
        "reused": np.array([r.reused for r in records], bool),
        "failure": np.array([r.failure or "" for r in records], object),
    }


def progress_columns(run: Run) -> Columns:
    """How each evaluation came out, and how many simulator calls had been spent by then."""
    records, goals = run.records, run.formulation.objectives
    words = [
        "failed" if r.failure is not None else "feasible" if r.feasible else "infeasible" for r in records
    ]
    values = np.array([r.objectives or [np.nan] * len(goals) for r in records], float).reshape(-1, len(goals))
    columns = {
        "evaluation": np.array([r.number for r in records], int),
        "calls": np.cumsum([not r.reused for r in records], dtype=int),
        "status": np.array(words, str),
        "feasible": np.array([r.feasible for r in records], bool),
        "objective": values[:, 0],
    }
    if len(goals) > 1:
        columns |= {f"objective.{goal.text}": column for goal, column in zip(goals, values.T, strict=True)}
        columns["on_front"] = np.isin(columns["evaluation"], [r.number for r in run.front])
    return columns | {"violation": np.array([r.violation for r in records], float)}


def _variables(run: Run) -> Columns:
    variables = run.formulation.variables
    designs = np.array([r.x for r in run.records]).reshape(-1, len(variables.space))
    taken = (*_OWN_NAMES, "model") if "verify" in run.question.about else _OWN_NAMES
    return {
        f"variable.{label}" if label in taken else label: _values(dimension, coordinates)
        for label, dimension, coordinates in zip(
            variables.labels, variables.space.dimensions, designs.T, strict=True
        )
    }


def _values(dimension: Dimension, coordinates: Vector) -> NDArray[Any]:
    if not dimension.discrete:
        return coordinates.copy()
    distinct, places = np.unique(coordinates, return_inverse=True)
    values = [dimension.value(coordinate) for coordinate in distinct.tolist()]
    if isinstance(dimension, Catalog):
        return np.array([row["name"] for row in values], object)[places]
    return np.array(values, None if all(map(is_number, values)) else object)[places]


def _output(run: Run, name: str) -> Columns:
    """An entry is matched by its labels, and is NaN in a simulation that lacks it."""
    if name not in run.formulation.outputs:
        raise InputError(f"{run.folder} has no output '{name}'. {suggest(name, run.formulation.outputs)}")
    columns: Columns = {}
    labels: list[str] = []
    last = None
    with run.store() as store:
        for row, record in enumerate(run.records):
            with suppress(ReadError):
                array = run.formulation.output(name, store.simulation(record.simulation))
                if max(array.values.size, len(columns)) > _MOST_OUTPUT_COLUMNS:
                    raise InputError(
                        f"'{name}' has over {_MOST_OUTPUT_COLUMNS:,} entries, too many for columns. "
                        "Export the best design's to VTU"
                    )
                if last is None or not array.matches(last):
                    last, labels = array, _entry_names(name, [*map(array.where, range(array.values.size))])
                    columns |= {n: np.full(len(run.records), np.nan) for n in labels if n not in columns}
                for label, value in zip(labels, array.values.flat, strict=True):
                    columns[label][row] = value
    return columns or {f"output.{name}": np.full(len(run.records), np.nan)}


def _entry_names(name: str, places: list[str]) -> list[str]:
    if len(set(places)) < len(places):
        places = [f"{place}, index {i}" for i, place in enumerate(places)]
    return [f"output.{name}[{place}]" if place else f"output.{name}" for place in places]
