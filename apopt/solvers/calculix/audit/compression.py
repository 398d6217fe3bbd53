"""Bars, beams, plates and the walls of tubes that are slender enough to buckle under their stresses."""

from collections.abc import Callable, Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, parts
from apopt.solvers.calculix.results import beams, stress
from apopt.solvers.calculix.results.surface import AS_MATRIX
from apopt.solvers.calculix.results.whole import Case
from apopt.structure import stability
from apopt.structure.mesh import Ids, joined, rows_of

Usage = Iterator[tuple[Ids, Vector]]
"""Elements, and each one's load over its estimated buckling load."""
_BAR_CURE = "Add the limit `euler_usage <= 1`"
_CURE = "Limit buckling_factor; with no *BUCKLE step, give that output `added_modes: 4`"
_WALL_LIMIT = 0.5
_FLAT_WALL, _ROUND_WALL = 4 / (1 - 0.3**2), 0.1
"""A long plate's buckling stress over a strip's; and an imperfect cylinder's over E t / r."""


def caveats(model: Model, cases: list[Case]) -> list[Caveat]:
    def gathered(usage: Callable[[Case], Usage]) -> tuple[Ids, Vector]:
        found = [pair for case in cases for pair in usage(case)]
        return joined(ids for ids, _ in found), np.nan_to_num(
            np.concatenate([[], *(each for _, each in found)])
        )

    found = [
        stability.member_caveat(*gathered(_bars), _BAR_CURE)
        or stability.member_caveat(*gathered(_beams), _CURE),
        stability.plate_caveat(*gathered(_plates), _CURE),
    ]
    elements, usage = gathered(_walls)
    if usage.max(initial=0) > _WALL_LIMIT:
        words = (
            f"the wall of element {elements[usage.argmax()]} carries about {usage.max():.2g} times the "
            "stress at "
            "which it buckles locally, and a beam model cannot show that. "
            "Limit the section's size over its wall"
        )
        found.append(Caveat("wall-buckling", words, bears_on=("stress", "von_mises", "buckling_factor")))
    return [caveat for caveat in found if caveat]


def _bars(case: Case) -> Usage:
    for group in case.of("bar"):
        axial = group.stress[..., :3].sum(axis=2).mean(axis=1)
        yield group.part.ids, stress.euler_usage(case.model, group.part.ids, axial)


def _beams(case: Case) -> Usage:
    """As a column that is free to sway, and as a beam that tips sideways."""
    for group, along in case.beams:
        assert group.section is not None
        section, modulus = beams.true_section(group.section), group.section.modulus
        weak, strong = sorted([section.iy, section.iz])
        push = np.maximum(-along[..., 0].min(axis=1), 0)
        moment = abs(along[..., 4 if section.iy > section.iz else 5]).max(axis=1) * np.sqrt(1 - weak / strong)
        tipping = np.pi * modulus * np.sqrt(weak * section.j / 2.6)

        elements, lengths = case.model.derived(forces.member_lengths)
        length = lengths[rows_of(elements, group.part.ids)]
        yield (
            group.part.ids,
            np.maximum(
                push / stability.euler_load(np.array(modulus * weak), 2 * length), moment * length / tipping
            ),
        )


def _walls(case: Case) -> Usage:
    for group, along in case.beams:
        if (section := group.section) and section.shape in ("PIPE", "BOX"):
            normal = beams.true_section(section).stresses(along.reshape(-1, 6))[0].reshape(len(along), -1)
            a, b, *walls = section.sizes
            if section.shape == "PIPE":
                critical = _ROUND_WALL * section.modulus * b / a
            else:
                each = stability.plate_buckling_stress(
                    np.array(section.modulus), np.array(walls[:4]), np.array([b, a] * 2)
                )
                critical = _FLAT_WALL * each.min()
            yield group.part.ids, -normal.min(axis=1) / critical


def _is_plate(part: Part) -> bool:
    return part.kind.family == "shell" or part.type.startswith("CPS")


def _spans(model: Model) -> tuple[Ids, Vector]:
    found = [part for part in model.derived(parts) if _is_plate(part)]
    held, across = model.derived(forces.held_globally), np.zeros(len(model.points), bool)
    for part in found:
        normals = abs(stability.normals(model.points, part.corners))
        across[part.corners[(held[part.corners] * normals[:, None]).max(axis=2) > 0.5]] = True
    for part in (part for part in model.derived(parts) if part.kind.family in ("beam", "solid")):
        across[part.rows] = True
    spans = stability.plate_spans(model.points, [part.corners for part in found], across)
    return joined(part.ids for part in found), spans


def _plates(case: Case) -> Usage:
    model = case.model
    for group in (group for group in case.groups if _is_plate(group.part)):
        part = group.part
        middle = group.over_points().mean(axis=1)[..., AS_MATRIX]
        normals = stability.normals(model.points if case.points is None else case.points, part.corners)
        onto = (np.eye(3) - normals[:, :, None] * normals[:, None])[:, None]
        membrane = onto @ middle @ onto
        mean = np.trace(membrane, axis1=2, axis2=3) / 2
        push = (np.sqrt(np.maximum((membrane**2).sum(axis=(2, 3)) / 2 - mean**2, 0)) - mean).max(axis=1)
        usage = push / stability.plate_buckling_stress(part.of_section("modulus"), part.extents, np.ones(1))
        if (usage * (2 * model.size) ** 2 * stability.MARGIN > 1).any():
            elements, spans = model.derived(_spans)
            yield part.ids, usage * spans[rows_of(elements, part.ids)] ** 2
