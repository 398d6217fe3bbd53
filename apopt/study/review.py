"""Has the deck's dialect look over the deck that the solver will get."""

import tempfile
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.simulation.simulator import Simulator
from apopt.solvers.registry import solver_for
from apopt.study.adapters import Layers
from apopt.study.formulation import Formulation


def review_deck(layers: Layers, formulation: Formulation, simulator: Simulator) -> list[str]:
    """Warnings. An InputError where an output in use would be missing or wrong."""
    dialect, name = layers.simulator.dialect, layers.simulator.input_name
    if not dialect or not name or name not in simulator.templates:
        return []
    own_name = simulator.templates[name].path.name
    in_use = {output: formulation.outputs[output] for output in formulation.sources}
    with tempfile.TemporaryDirectory(prefix="apopt-") as scratch, layers.at("input"):
        folder = Path(scratch, "deck")
        simulator.prepare(formulation.variables.values(formulation.variables.usual), folder)
        try:
            warnings = solver_for(dialect).review(folder / name, in_use)
        except InputError as error:
            raise InputError(str(error).replace(name, own_name)) from None
    return [warning.replace(name, own_name) for warning in warnings]
