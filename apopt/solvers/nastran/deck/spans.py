"""PLOAD1: loads between a bar's ends, what they put on its nodes, and the forces along it.

All is in the bar's own axes, as rows of three forces and three moments, unless it says otherwise.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import BARS, bar_axes, bar_ends, blocks, unit
from apopt.solvers.nastran.deck.model import Model, once
from apopt.structure.mesh import Ids

_GAUSS, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_KINDS = ("FX", "FY", "FZ", "MX", "MY", "MZ")
_STATIONS = np.linspace(0, 1, 21)
_HAIR = 1e-9


@dataclass
class Span:
    card: Card
    nodes: Ids
    ends: Vector
    """In the basic system, with their offsets."""
    axes: Vector
    stretches: list[tuple[float, float, Vector, Vector]]
    """Where each load starts and ends, and its value at both. One with no length is at a point."""

    @cached_property
    def length(self) -> float:
        return float(np.linalg.norm(self.ends[1] - self.ends[0]))

    def _up_to(self, places: Vector) -> tuple[Vector, Vector]:
        """The loads before each place, as Gauss points: places by points, and their loads."""
        where, loads = [], []
        for start, end, first, last in self.stretches:
            covered = np.clip(places - start, 0, end - start)[:, None]
            where.append(start + covered * (_GAUSS + 1) / 2)
            share = covered * _WEIGHTS / 2 if end > start else (places >= start)[:, None] * _WEIGHTS / 2
            along = (where[-1] - start) / (end - start or 1)
            loads.append(share[..., None] * (first + along[..., None] * (last - first)))
        return np.hstack(where), np.hstack(loads)

    @cached_property
    def on_ends(self) -> Vector:
        """The loads on its two ends that do the same work, with none on a freedom that is pinned."""
        (places,), (loads,) = self._up_to(np.array([np.inf]))
        s, length, ends = places / self.length, self.length, np.zeros(12)
        cubics = np.array([1 - 3 * s**2 + 2 * s**3, s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)])
        slopes = np.array([6 * s * (s - 1), (1 - s) * (1 - 3 * s), 6 * s * (1 - s), s * (3 * s - 2)]) / length
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
        stiffness = np.zeros((12, 12))
        for along in (0, 3):
            ends[pair := [along, along + 6]] = np.array([1 - s, s]) @ loads[:, along]
            stiffness[np.ix_(pair, pair)] = [[1, -1], [-1, 1]]
        for force, moment, sign in ((1, 5, 1), (2, 4, -1)):
            four, scale = [force, moment, force + 6, moment + 6], np.tile([1, sign * length], 2)
            ends[four] = scale * (cubics @ loads[:, force] + sign * slopes @ loads[:, moment])
            stiffness[np.ix_(four, four)] = bending * np.outer(scale, scale)
        if free := [6 * end + i for end in (0, 1) for i in range(6) if str(i + 1) in self.card.text(8 + end)]:
            ends -= stiffness[:, free] @ np.linalg.pinv(stiffness[np.ix_(free, free)]) @ ends[free]
        return ends.reshape(2, 6)

    def on_nodes(self, points: Vector) -> Vector:
        """The same at its two nodes, in the basic system."""
        forces, moments = self.on_ends[:, :3] @ self.axes, self.on_ends[:, 3:] @ self.axes
        return np.hstack([forces, moments + np.cross(self.ends - points[self.nodes], forces)])

    @property
    def fixed_end_forces(self) -> Vector:
        """What its section forces are at each end beyond those that its nodes' movement gives."""
        return self.on_ends * [[1], [-1]]

    def along(self, at_start: Vector) -> Vector:
        """The section forces at an even number of stations, with those on both sides of each point load."""
        breaks = [edge for start, end, _, _ in self.stretches for edge in (start - _HAIR * self.length, end)]
        places = np.sort(np.append(_STATIONS * self.length, [-_HAIR * self.length, *breaks]))
        where, loads = self._up_to(places)
        arms = (where - places[:, None])[..., None] * [1, 0, 0]
        forces = at_start - loads.sum(axis=1)
        forces[:, 3:] -= np.cross(arms, loads[..., :3]).sum(axis=1) + np.outer(
            places, np.cross([1, 0, 0], at_start[:3])
        )
        return np.asarray(forces)


@once
def _bars(model: Model) -> dict[int, tuple[str, int, Ids, Vector]]:
    return {
        number: (block.card, int(block.starts[row]), block.nodes[row], bar_ends(model, block.card)[row])
        for block in blocks(model, *BARS)
        for row, number in enumerate(block.ids.tolist())
    }


def spans(model: Model, cards: list[tuple[Card, float]]) -> dict[int, Span]:
    """By element, from PLOAD1 cards with their factors."""
    grouped, found = defaultdict(list), {}
    for card, factor in cards:
        if card.integer(1) not in _bars(model):
            raise InputError(f"{card.place}: PLOAD1 is on element {card.text(1)}, which is no bar or beam")
        grouped[card.integer(1)].append((card, factor))
    for number, own in grouped.items():
        name, start, nodes, ends = _bars(model)[number]
        z = np.cross(x := ends[1] - ends[0], bar_axes(model, bar := model.deck.card(name, start))[1])
        span = found[number] = Span(bar, nodes, ends, unit(np.array([x, np.cross(z, x), z])), [])
        span.stretches += [_stretch(span, card, factor) for card, factor in own]
    return found


def _stretch(span: Span, card: Card, factor: float) -> tuple[float, float, Vector, Vector]:
    kind, scale = card.text(2), card.text(3)
    start, end = (
        card.number(i) * (span.length if scale.startswith("FR") else 1) for i in (4, 6 if card.text(6) else 4)
    )
    if kind.removesuffix("E") not in _KINDS or scale not in ("LE", "FR", "LEPR", "FRPR"):
        raise InputError(f"{card.place}: PLOAD1 needs a type such as FZ or FZE, and LE, FR, LEPR or FRPR")
    if not 0 <= start <= end <= 1.001 * span.length:
        raise InputError(f"{card.place}: X1 and X2 of PLOAD1 must lie in order on a bar {span.length:g} long")
    is_moment, axis = divmod(_KINDS.index(kind[:2]), 3)
    direction = np.eye(3)[axis] if kind.endswith("E") else span.axes[:, axis]
    if scale.endswith("PR") and end > start and not kind.endswith("E"):
        factor *= np.hypot(*direction[1:])
    load = factor * np.roll(np.append(direction, np.zeros(3)), 3 * is_moment)
    return (
        min(start, span.length),
        min(end, span.length),
        load * card.number(5),
        load * card.number(7 if end > start else 5),
    )
