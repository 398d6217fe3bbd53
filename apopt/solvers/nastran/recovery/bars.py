"""The stress in bars, from the forces at their ends.

`forces` is bars by two ends by N, Vy, Vz, T, My, Mz, as `structure.sections` takes them.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck import loads, mass
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import BARS, RODS, bar_ends, blocks, lengths, unit
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.sections import is_stated, section
from apopt.structure.mesh import Ids, rows_of
from apopt.structure.sections import Section

_AT_ONCE = 2000
_UNSEEN = 0.05
"""The share of the peak stress that may go unseen."""


def _by_property(model: Model, ids: Ids, *names: str) -> Iterator[tuple[Card, Ids]]:
    """Each property, and where its elements stand in `ids`."""
    for block in blocks(model, *names):
        rows = rows_of(ids, block.ids)
        for index, card in enumerate(block.properties):
            if len(chosen := rows[(block.which == index) & (rows >= 0)]):
                yield card, chosen


def bar_stress(model: Model, ids: Ids, forces: Vector, peak: bool = False) -> Vector:
    """Bars by places by tensor: where the normal stress is highest and lowest, in each half of the bar.

    With `peak`, the one place of each bar where the von Mises stress is highest. `forces` may be at any even
    number of stations.
    """
    tensor = np.zeros((len(ids), 1 if peak else 4, 6))
    for card, whole in _by_property(model, ids, *BARS):
        for rows in np.array_split(whole, 1 + len(whole) // _AT_ONCE):
            found = section(card).stresses(forces[rows].reshape(-1, 6))
            normal, shear = (values.reshape(len(rows) * (1 if peak else 2), -1) for values in found)
            if peak:
                places = (normal**2 + 3 * shear**2).argmax(axis=1)[:, None]
            else:
                places = np.column_stack([normal.argmax(axis=1), normal.argmin(axis=1)])
            for component, values in ((0, normal), (3, shear)):
                tensor[rows, :, component] = np.take_along_axis(values, places, 1).reshape(len(rows), -1)
    return tensor


def loaded_bar_stress(model: Model, case: Subcase, ids: Ids, forces: Vector, peak: bool = False) -> Vector:
    """The same from the ends' forces, with the stations of each bar that has a load between them."""
    tensor, spans = bar_stress(model, ids, forces, peak), loads.loaded_spans(model, case)
    by_count: dict[int, dict[int, Vector]] = defaultdict(dict)
    for row in np.flatnonzero(np.isin(ids, list(spans))):
        stations = spans[ids[row]].along(forces[row, 0])
        by_count[len(stations)][int(row)] = stations
    for group in by_count.values():
        tensor[list(group)] = bar_stress(model, ids[list(group)], np.array(list(group.values())), peak)
    return tensor


def unseen_in_bars(model: Model, ids: Ids, forces: Vector, peak: float) -> Caveat | None:
    """Where a PBAR or a PROD says too little of its section for a stress that may matter beside `peak`."""
    for card, rows in _by_property(model, ids, *BARS):
        if is_stated(card):
            shape, ends = section(card), forces[rows].reshape(-1, 6)
            seen, (normal, shear) = shape.von_mises(ends), _estimate(shape, ends)
            likely = np.sqrt(normal**2 + 3 * shear**2)
            doubt = np.where(likely > max(peak / 2, 0), likely - (1 + _UNSEEN) * seen, 0)
            if doubt[worst := int(doubt.argmax())] > 0:
                missed = "shear or torsion" if normal[worst] < (1 + _UNSEEN) * seen[worst] else "bending"
                return Caveat(
                    "bar-section",
                    f"{card.name} {card.text(0)} gives stress only at its recovery points, which miss the "
                    f"{missed} in bar {ids[rows[worst // 2]]}: its {seen[worst]:.3g} may be nearer "
                    f"{likely[worst]:.3g}. Use a PBARL, whose shape is known",
                )
    for card, rows in _by_property(model, ids, *RODS):
        area, j, radius = (card.number(index + 2 * (card.name == "CONROD")) for index in (2, 3, 4))
        torque = abs(forces[rows, 0, 3])
        if j > 0 and not radius and np.sqrt(3 / (j * area)) * torque.max() > np.sqrt(2 * _UNSEEN) * peak:
            words = f"rod {ids[rows[torque.argmax()]]} is twisted, and has no torsional stress"
            return Caveat("bar-section", f"{words}. Give C, its outer radius, on {card.name} {card.text(0)}")
    return None


def _estimate(shape: Section, forces: Vector) -> tuple[Vector, Vector]:
    """Normal and shear stress in a section of which only some points are known."""
    axial, vy, vz, torque, my, mz = abs(forces.T)
    inertias = np.array([shape.iz, shape.iy])
    reach = abs(shape.points).max(axis=0)
    normal = abs(shape.stresses(forces)[0]).max(axis=1)
    quadrants = {(bool(y > 0), bool(z > 0)) for y, z in shape.points.tolist() if y * z}
    if len(quadrants) < 2:  # No two corners are among its points.
        reach = np.maximum(reach, np.sqrt(inertias / shape.area))
        bending = np.column_stack([mz, my]) @ (reach / np.where(inertias > 0, inertias, np.inf))
        normal = np.maximum(normal, axial / shape.area + bending)
    twist = min(np.hypot(*reach), np.sqrt(3 * shape.j / shape.area) * 1.2) / shape.j if shape.j > 0 else 0.0
    across = 2 * np.hypot(vy, vz) / shape.area  # It peaks where bending does not.
    return normal, np.maximum(
        torque * twist, np.sqrt(np.maximum(across**2 - (normal**2 - (axial / shape.area) ** 2) / 3, 0))
    )


def weight_between_nodes(model: Model, case: Subcase, peak: float, bending: bool = True) -> Caveat | None:
    """A rod's or bar's weight is put on its ends, so the stress that it adds between them is not seen."""
    inertia = loads.of_case(model, case, loads.INERTIA)
    for block in blocks(model, *RODS, *BARS) if inertia else ():
        ends, span = bar_ends(model, block.card), lengths(model, block)
        field = sum(factor * loads.acceleration(model, card, ends.mean(axis=1)) for card, factor in inertia)
        weight = field * (mass.element_masses(model, block) * mass.mass_factor(model))[:, None]
        axis, areas = (
            unit(ends[:, 1] - ends[:, 0]),
            np.array([mass.bar_area(card) for card in block.properties]),
        )
        stress = abs((weight * axis).sum(axis=1)) / 2 / areas[block.which]
        if bending and block.card in BARS:
            by_moment = np.array([section(card).von_mises(np.eye(6)[4:]).min() for card in block.properties])
            stress += np.linalg.norm(np.cross(weight, axis), axis=1) * span / 8 * by_moment[block.which]
        if stress[worst := int(stress.argmax())] > _UNSEEN * peak:
            return Caveat(
                "coarse-mesh",
                f"the weight of {block.card} {block.ids[worst]} acts only at its ends. Between them it adds "
                f"a stress of {stress[worst]:.3g} or more, which no limit sees. Divide the element",
            )
    return None
