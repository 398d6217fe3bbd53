"""The section cards: their dimensions, and the volume and mass that they give a mesh."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.abaqus.deck import Body, Model, named
from apopt.solvers.abaqus.elements import Kind, kind_of
from apopt.solvers.abaqus.fil import FilFile
from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.structure.mesh import Ids, rows_of
from apopt.structure.shapes import measures

SECTIONS = (
    *("SOLIDSECTION", "SHELLSECTION", "SHELLGENERALSECTION", "MEMBRANESECTION"),
    *("BEAMSECTION", "BEAMGENERALSECTION"),
)
BEAMS: dict[str, tuple[str, Callable[..., float]]] = {
    # Each shape's dimensions, and its area.
    "RECT": ("a b", lambda a, b: a * b),
    "CIRC": ("r", lambda r: math.pi * r**2),
    "PIPE": ("r t", lambda r, t: math.pi * t * (2 * r - t)),
    "THICKPIPE": ("r t", lambda r, t: math.pi * t * (2 * r - t)),
    "BOX": ("a b t1 t2 t3 t4", lambda a, b, t1, t2, t3, t4: a * b - (a - t1 - t3) * (b - t2 - t4)),
    "I": ("l h b1 b2 t1 t2 t3", lambda _, h, b1, b2, t1, t2, t3: b1 * t1 + b2 * t2 + (h - t1 - t2) * t3),
    "L": ("a b t1 t2", lambda a, b, t1, t2: a * t1 + (b - t1) * t2),
    "GENERAL": ("A", lambda area: area),
}
_UNWEIGHED = ("NONSTRUCTURALMASS", "REBAR", "REBARLAYER", "NODALTHICKNESS", "SUBSTRUCTUREPROPERTY")
_VARYING = ("NODALTHICKNESS", "SHELLTHICKNESS", "MEMBRANETHICKNESS", "TAPER")


@dataclass(frozen=True)
class Dimension:
    """One number of a section: field `index` of `row`."""

    symbol: str
    meaning: str
    row: Row
    index: int


def beam_shape(card: Card) -> str:
    return card.parameters.get("SECTION", "GENERAL")


def dimensions(body: Body, card: Card) -> list[Dimension]:
    """Those that can change on their own. A solid has none, nor has a section given by area and inertias."""
    row = card.first_row()
    if not row.fields or any(word in card.parameters for word in _VARYING):
        return []
    if card.keyword.startswith("BEAM"):
        symbols = (
            BEAMS[shape][0].split() if (shape := beam_shape(card)) in BEAMS and shape != "GENERAL" else []
        )
        return [
            Dimension(s, f"{shape} dimension {s}", row, i) for i, s in enumerate(symbols[: len(row.fields)])
        ]
    if card.keyword != "SOLIDSECTION":
        if "COMPOSITE" in card.parameters:
            return [Dimension(f"t{i}", f"thickness of layer {i}", r, 0) for i, r in enumerate(card.rows(), 1)]
        return [Dimension("t", "thickness", row, 0)] * ("MATERIAL" in card.parameters)
    element = body.element_type(named(card, "ELSET"))
    if kind_of(element).family == "truss":
        return [Dimension("A", "area", row, 0)]
    return [Dimension("t", "thickness", row, 0)] * element.startswith("CPS")


def materials(card: Card) -> list[str]:
    if "COMPOSITE" in card.parameters:
        return [[*row.fields, "", ""][2].strip('"') for row in card.rows()]
    return [named(card, "MATERIAL")]


def density(model: Model, card: Card, material: str) -> float:
    own = card.number("DENSITY", 0) if card.keyword == "BEAMGENERALSECTION" else 0
    return own or model.constant(material, "DENSITY")


@dataclass(frozen=True)
class Group:
    """The elements of one type that one section covers."""

    card: Card
    kind: Kind
    ids: Ids
    nodes: Ids
    """Rows of the results file's nodes."""


def groups(model: Model, fil: FilFile) -> Iterator[Group]:
    """The mesh is the solver's own, so that it holds what the deck generates, copies and moves."""
    for name, (ids, nodes) in fil.elements.items():
        if (kind := kind_of(name)).family == "unstressed":
            continue
        if kind.family == "unknown":
            raise InputError(f"apopt does not know the element type {name}, so it cannot weigh the model")
        table = np.array([row[: kind.nodes] for row in nodes])
        table = rows_of(fil.nodes[0], table[:, [0, -1]] if kind.shape == "line" else table)
        left = np.ones(len(ids), bool)
        for body in model.bodies:
            for card in body.all(*SECTIONS):
                if (chosen := left & np.isin(ids, _members(fil, body, card))).any():
                    left &= ~chosen
                    yield Group(card, kind, ids[chosen], table[chosen])
        if left.any():
            raise InputError(
                f"{fil.name} shows no section for {name} element {ids[left][0]}, so it has no mass"
            )


def _members(fil: FilFile, body: Body, card: Card) -> Ids:
    return fil.sets.get(("element", body.prefix + named(card, "ELSET")), np.empty(0, np.int64))


def section_size(group: Group) -> float:
    """What its elements' length or area is multiplied by."""
    card, row = group.card, group.card.first_row()
    if group.kind.family in ("solid", "axisymmetric"):
        return 1.0
    if group.kind.family != "beam":
        return float(_layers(card).sum())
    if beam_shape(card) not in BEAMS:
        raise InputError(f"{card.place}: apopt cannot weigh this section. It knows {', '.join(BEAMS)}")
    symbols, area = BEAMS[beam_shape(card)]
    return area(*(row.number(index) for index in range(len(symbols.split()))))


def _layers(card: Card) -> Vector:
    rows = list(card.rows()) if "COMPOSITE" in card.parameters else [card.first_row()]
    return np.array([row.number(0, 1.0) for row in rows]).repeat(1 + ("SYMMETRIC" in card.parameters))


def amount(model: Model, fil: FilFile, weighed: bool, among: Ids | None) -> float:
    """The mass or the volume, of the whole model or of some elements."""
    for card in model.all(*_UNWEIGHED, *SECTIONS):
        unknown = card.keyword in _UNWEIGHED and (weighed or card.keyword != "NONSTRUCTURALMASS")
        stiffness_alone = card.keyword == "SHELLGENERALSECTION" and materials(card) == [""]
        if unknown or stiffness_alone or any(word in card.parameters for word in _VARYING):
            raise InputError(
                f"{card.place}: apopt cannot weigh a model with {card.written.split(',')[0]} as it is here. "
                "Write the objective as an expression of the variables"
            )
    total = 0.0
    for group in groups(model, fil):
        nodes = group.nodes if among is None else group.nodes[np.isin(group.ids, among)]
        extent = measures(group.kind.shape, fil.nodes[1][nodes], group.kind.family == "axisymmetric").sum()
        total += extent * section_size(group) * (_mean_density(model, group.card) if weighed else 1)
        if weighed and group.kind.family in ("shell", "membrane"):
            total += extent * group.card.number("DENSITY", 0)
    for body in model.bodies if weighed else ():
        for card in body.all("MASS"):
            members = _members(fil, body, card)
            total += card.first_row().number(0) * len(
                members if among is None else np.intersect1d(members, among)
            )
    return float(total)


def _mean_density(model: Model, card: Card) -> float:
    densities = np.array([density(model, card, name) for name in materials(card)])
    if not densities.all():
        raise InputError(
            f"{card.place}: a material of this section has no *DENSITY, so its size would cost nothing. "
            "Give it one, or minimize volume"
        )
    layers = [row.number(0) for row in card.rows()] if len(densities) > 1 else None
    return float(np.average(densities, weights=layers))
