"""The truss case studies in process, for benchmarks that call them millions of times.

    problem = load("truss10")
    f, g = problem.evaluate(areas)      # feasible where g <= 0

Models and limits are read from case_studies/. A search must never be shown `best_weight` or `best_areas`.
Run this file for the time that a call takes.
"""

import json
import time
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import yaml
from numpy.typing import ArrayLike

from apopt.problem.space import Choices, Dimension, Real, Space, Stepped, Vector
from apopt.solvers.truss.analysis import Truss
from apopt.solvers.truss.model import parse_model

CASE_STUDIES = Path(__file__).parents[2] / "case_studies"
BEST_KNOWN = json.loads(Path(__file__).with_name("best_known.json").read_text(encoding="utf-8"))
NAMES = tuple(BEST_KNOWN)
ROUND_OFF = 5e-13
"""Taken off every g. The solver prints 12 digits, so that a stress exactly on its limit passes there too."""


class TrussProblem:
    """`bounds` suits `apopt.minimize`; `lower`, `upper` and `choices` (None if continuous) suit its peers."""

    def __init__(self, name: str) -> None:
        study = yaml.safe_load((CASE_STUDIES / f"{name}.yaml").read_text(encoding="utf-8"))
        variable = study["variables"]["A"]
        size, dimension = variable["size"], _dimension(variable)
        first, last = dimension.span
        self.name = name
        self.budget: int = study["search"]["budget"]
        self.bounds = [dimension] * size
        self.space = Space(self.bounds)
        self.lower = np.full(size, float(dimension.value(first)))
        self.upper = np.full(size, float(dimension.value(last)))
        self.choices = [dimension.value(i) for i in range(int(last) + 1)] if dimension.discrete else None
        self.best_weight: float = BEST_KNOWN[name]["weight"]
        self.best_areas = np.array(BEST_KNOWN[name]["areas"])

        template = (CASE_STUDIES / study["simulator"]["input"]).read_text(encoding="utf-8")
        model = parse_model(jinja2.Template(template).render(A=[1] * size))
        self.truss = Truss(model)
        self._limits = {key: np.array(value, dtype=float) for key, value in study["parameters"].items()}
        watched = study["outputs"].get("top", {})
        nodes = np.isin(model.nodes, watched.get("node", model.nodes))
        directions = [direction in watched.get("component", "xyz") for direction in model.directions]
        self._watched = np.flatnonzero(np.outer(nodes, directions) & ~model.fixed)

    def evaluate(self, x: ArrayLike) -> tuple[float, Vector]:
        """The weight for one area a group, and each of the study's limits as `value / limit - 1`."""
        area = np.asarray(x, dtype=float)[self.truss.model.section]
        if "min_frequency" in self._limits:
            g = 1 - self.truss.frequency(area) / self._limits["min_frequency"]
        else:
            g = self._utilization(area) - 1
        return self.truss.mass(area), g - ROUND_OFF

    def _utilization(self, area: Vector) -> Vector:
        limits = self._limits
        displacement = self.truss.displacement(area)
        stress = self.truss.stress(displacement)
        if "max_stress" in limits:
            parts = [abs(stress) / limits["max_stress"]]
        else:
            parts = [stress / limits["max_tension"], -stress / limits["max_compression"]]
        if "max_sag" in limits:
            parts.append(
                abs(displacement.reshape(len(stress), -1).take(self._watched, 1)) / limits["max_sag"]
            )
        return np.concatenate(parts, axis=None)


def load(name: str) -> TrussProblem:
    return TrussProblem(name)


def _dimension(variable: dict[str, Any]) -> Dimension:
    if "choices" in variable:
        return Choices(variable["choices"])
    low, high = variable["bounds"]
    return Stepped(low, high, variable["step"]) if "step" in variable else Real(low, high)


def main() -> None:
    print(
        f"{'problem':<20}{'variables':>10}{'limits':>8}{'best weight':>14}{'largest g':>12}{'us a call':>11}"
    )
    for problem in map(load, NAMES):
        started, calls = time.process_time(), 1000
        for _ in range(calls):
            f, g = problem.evaluate(problem.best_areas)
        micros = (time.process_time() - started) / calls * 1e6
        print(
            f"{problem.name:<20}{len(problem.bounds):>10}{g.size:>8}{f:>14.4f}{g.max():>12.1e}{micros:>11.0f}"
        )


if __name__ == "__main__":
    main()
