"""The quantities that come from the stresses at integration points."""

from typing import Any

import numpy as np

from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import parts
from apopt.solvers.calculix.results import beams
from apopt.solvers.calculix.results.surface import Sampled, at_surface, sampled, thin_von_mises
from apopt.structure import results, stability
from apopt.structure.mesh import Ids, joined, rows_of
from apopt.structure.results import run_starts

TENSOR_ORDER = [0, 1, 2, 3, 5, 4]  # The file has xy, xz, yz.
SOLID_ROD = 1 / (4 * np.pi)
"""The second moment of a solid round section, over its area squared. No other solid one has less."""


def axial(elements: Ids, stress: Vector) -> tuple[Ids, Vector]:
    """Of bars. The trace is the same in any axes, and a bar has no stress but the axial one."""
    starts = run_starts(elements)
    return elements[starts], np.add.reduceat(stress[:, :3].sum(axis=1), starts) / np.diff(
        starts, append=len(elements)
    )


def euler_usage(model: Model, elements: Ids, stress: Vector, inertia: float = SOLID_ROD) -> Vector:
    """Each bar's compression over the load at which it buckles between pinned ends; below zero in tension."""
    critical = np.full(len(elements), np.nan)
    for part in (part for part in model.derived(parts) if part.kind.family == "bar"):
        lengths = np.linalg.norm(np.diff(model.points[part.corners], axis=1)[:, 0], axis=1)
        each = stability.euler_load(part.of_section("modulus") * inertia * part.extents, lengths)
        rows = rows_of(part.ids, elements)
        critical[rows >= 0] = each[rows[rows >= 0]]
    return np.asarray(-stress / critical)


def peaks(groups: list[Sampled], is_global: bool = True, points: Vector | None = None) -> tuple[Ids, Vector]:
    """The highest von Mises stress in each element. `points` are the nodes' places, if they moved far."""
    found = []
    for group in groups:
        in_theory = beams.has_forces(group) and (is_global or not group.part.model.all("ORIENTATION"))
        highest = [beams.von_mises(group, points)] if in_theory else []
        if not in_theory or points is not None:  # How far a beam has turned about its own axis is not known.
            highest.append(thin_von_mises(group.part.kind.family, group.at_surface()).max(axis=1))
        found.append(np.max(highest, axis=0))
    ids = joined(group.part.ids for group in groups)
    order = np.argsort(ids, kind="stable")
    return ids[order], np.concatenate([np.empty(0), *found])[order]


def tensors(model: Model, elements: Ids, stress: Vector, surface: bool, when: dict[str, Any]) -> Labelled:
    if surface:
        elements, stress = at_surface(list(sampled(model, elements, stress)))
    return results.element_stress("stress", elements, stress[:, TENSOR_ORDER], **when)
