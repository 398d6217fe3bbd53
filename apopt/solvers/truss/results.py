"""One whole analysis, and the results file."""

import json
from typing import Any

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.truss.analysis import Truss
from apopt.solvers.truss.model import Floats, Model

DIGITS = 12
"""Round-off lies beyond these, so a stress that is exactly on its limit is printed as the limit."""
_BALANCE = 1e-6
"""The largest force left over at a free node, as a share of the largest load."""
_ILL_CONDITIONED = "the equations cannot be solved accurately. Check for extreme areas, moduli or coordinates"


def analyse(model: Model) -> dict[str, Any]:
    """Everything that the results file holds."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            truss = Truss(model)
            results = {
                "mass": truss.mass(model.area),
                "volume": float(truss.length @ model.area),
                "elements": model.elements,
                "length": truss.length,
                "area": model.area,
            }
            if model.cases:
                results |= _statics(truss)
            if model.modes:
                results |= {
                    "modes": list(range(1, model.modes + 1)),
                    "frequency": truss.frequency(model.area),
                }
    except (np.linalg.LinAlgError, FloatingPointError):
        raise InputError(_ILL_CONDITIONED) from None
    return results


def _statics(truss: Truss) -> dict[str, Any]:
    model = truss.model
    displacement = truss.displacement(model.area)
    stress = truss.stress(displacement)
    left_over = truss.out_of_balance(stress * model.area)
    for loads, rest in zip(model.loads, left_over, strict=True):
        if not abs(rest[~model.fixed]).max() <= _BALANCE * abs(loads).max():
            raise InputError(_ILL_CONDITIONED)
    supported = np.flatnonzero(model.fixed.any(axis=1))
    return {
        "cases": model.cases,
        "nodes": model.nodes,
        "supports": [model.nodes[place] for place in supported],
        "components": list(model.directions),
        "displacement": displacement,
        "reaction": np.where(model.fixed, left_over, 0.0)[:, supported],
        "axial_force": stress * model.area,
        "axial_stress": stress,
        "von_mises": abs(stress),
    }


def as_json(results: dict[str, Any]) -> str:
    """One result a line."""
    lines = [
        f'  "{key}": {json.dumps(value if isinstance(value, list) else _rounded(value))}'
        for key, value in results.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _rounded(values: Floats | float) -> Any:
    flat = [float(f"{value:.{DIGITS}g}") + 0.0 for value in np.ravel(values).tolist()]
    return np.reshape(flat, np.shape(values)).tolist()


def summary(results: dict[str, Any]) -> str:
    """The figures that limits usually bear on."""
    lines = [f"mass {results['mass']:.7g}"]
    for place, case in enumerate(results.get("cases", ())):
        stress, motion = results["axial_stress"][place], results["displacement"][place]
        element = np.argmax(abs(stress))
        node, direction = np.unravel_index(np.argmax(abs(motion)), motion.shape)
        lines += [
            f"load case {case}",
            f"  largest stress {stress[element]:.7g} in element {results['elements'][element]}",
            f"  largest displacement {motion[node, direction]:.7g} "
            f"at node {results['nodes'][node]} in {results['components'][direction]}",
        ]
    if "frequency" in results:
        lines.append("frequencies " + " ".join(f"{frequency:.7g}" for frequency in results["frequency"]))
    return "\n".join(lines)
