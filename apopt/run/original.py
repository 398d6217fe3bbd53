"""Runs the user's own deck beside the template, which at the start design must give the same results."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.simulation.process import Stop
from apopt.simulation.results import Simulation
from apopt.study.load import Study

_SAME = 1e-4
"""Of an output's largest value. A size written in eight columns may be rounded by about this much."""


@dataclass(frozen=True)
class Comparison:
    words: str
    caveats: tuple[Caveat, ...] = ()


def compare_with_original(
    study: Study, simulation: Simulation, folder: Path, stop: Stop
) -> Comparison | None:
    """`simulation` is the template's, in `folder`. None if the study names no deck to compare with."""
    deck = study.simulator.deck
    if not study.keys.original or not deck or simulation.failure or not deck.solver.has("with_requests"):
        return None
    if deck.halvings is not None:
        return None  # The two are compared on the search's model.
    original = study.document.beside(study.keys.original)
    if not original.is_file():
        return Comparison(f"{original} is not there, so the template was not compared with it.")
    try:
        if not _same_sizes(study, original, folder / deck.name):
            return Comparison(
                f"This design has other sizes than {original.name}, so the two were not compared."
            )
        own = _simulate(study, original, stop)
    except InputError as error:
        own = Simulation(failure=str(error))
    if own.failure:
        return _doubt(f"{original.name} itself does not run, so the template is unconfirmed: {own.failure}")
    same = []
    for name in study.formulation.outputs:
        try:
            ours, theirs = (study.formulation.output(name, s) for s in (simulation, own))
        except ReadError:
            continue
        if difference := _difference(ours, theirs):
            return _doubt(
                f"the template does not give the results of {original.name}: {name} {difference}. If the "
                "deck has changed, run `apopt init --from` again; if the template is meant to differ, "
                "remove `original` from the study"
            )
        same.append(name)
    if not same:
        return Comparison(f"{original.name} gives none of these outputs, so the two were not compared.")
    return Comparison(f"{original.name} itself was run too, and gives the same {', '.join(same)}.")


def _doubt(words: str) -> Comparison:
    return Comparison("", (Caveat("template-differs", words),))


def _same_sizes(study: Study, original: Path, rendered: Path) -> bool:
    assert study.simulator.deck
    solver = study.simulator.deck.solver
    if not solver.has("mesh"):
        return True
    ours, theirs = (np.concatenate(solver.mesh(d).cell_data.get("size", [[]])) for d in (rendered, original))
    return ours.shape != theirs.shape or np.allclose(ours, theirs, rtol=_SAME, atol=0)


def _simulate(study: Study, original: Path, stop: Stop) -> Simulation:
    """By the study's own commands and readers, with the user's files in the place of the templates."""
    simulator, deck = study.simulator, study.simulator.deck
    assert deck
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch:
        (printing := Path(scratch, "printing")).write_bytes(deck.solver.with_requests(original).encode())
        own = {name: original.parent / name for name in deck.solver.includes(original)} | {
            deck.name: printing
        }
        templates = {name: template for name, template in simulator.templates.items() if name not in own}
        as_it_was = replace(simulator, templates=templates, copies=simulator.copies | own)
        variables = study.formulation.variables
        return as_it_was.run(variables.values(variables.usual), Path(scratch, "work").resolve(), stop)


def _difference(ours: Labelled, theirs: Labelled) -> str | None:
    if not ours.matches(theirs):
        return (
            f"has {ours.values.size:,} values in the template, and {theirs.values.size:,} others in the deck"
        )
    gaps = np.abs(ours.values - theirs.values)
    if gaps.max() <= _SAME * np.abs(theirs.values).max():
        return None
    entry = int(gaps.argmax())
    place = f" at {where}" if (where := ours.where(entry)) else ""
    return f"is {ours.values.flat[entry]:.6g}{place}, where the deck gives {theirs.values.flat[entry]:.6g}"
