"""Has the deck's dialect look over the deck that the solver will get."""

import tempfile
from dataclasses import replace
from pathlib import Path

from apopt.problem.caveats import Caveat, first_refusal
from apopt.problem.errors import InputError
from apopt.simulation.simulator import Simulator
from apopt.solvers.registry import solver_for
from apopt.study.adapters import Layers
from apopt.study.formulation import Formulation
from apopt.study.sizes import review_sizes

_CLOCK_SLACK = 10
"""Seconds by which files that were copied or checked out together may differ in age."""


def review_deck(layers: Layers, formulation: Formulation, simulator: Simulator) -> tuple[Caveat, ...]:
    """Its warnings go to `layers`. An InputError where an output in use would be missing or wrong."""
    dialect, name = layers.simulator.dialect, layers.simulator.input_name
    if not dialect or not name or name not in simulator.templates:
        return ()
    layers.warnings += _outdated(layers, simulator.templates[name].path)
    own_name = simulator.templates[name].path.name
    in_use = {output: formulation.outputs[output] for output in formulation.sources}
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch, layers.at("input"):
        folder = Path(scratch, "deck")
        simulator.prepare(formulation.variables.values(formulation.variables.usual), folder)
        try:
            if (deck := simulator.deck) and deck.halvings is not None:
                with layers.study.at("verify", "refine"):
                    (folder / name).write_bytes(deck.solver.refine(folder / name, deck.halvings).encode())
            found = solver_for(dialect).review(folder / name, in_use)
            doubts = [c for c in found if isinstance(c, Caveat)] + review_sizes(formulation, simulator)
            caveats = formulation.coverage.applying(doubts)
            if refusal := first_refusal(caveats, formulation.accepted):
                raise InputError(refusal.refused)
        except InputError as error:
            raise type(error)(str(error).replace(name, own_name)) from None
    layers.warnings += [words.replace(name, own_name) for words in found if isinstance(words, str)]
    return tuple(replace(caveat, message=caveat.message.replace(name, own_name)) for caveat in caveats)


def _outdated(layers: Layers, template: Path) -> list[str]:
    original = layers.study.beside(layers.simulator.original or "")
    if not original.is_file() or original.stat().st_mtime <= template.stat().st_mtime + _CLOCK_SLACK:
        return []
    return [f"{original.name} is newer than {template.name}, which is what runs. `apopt check` compares them"]
