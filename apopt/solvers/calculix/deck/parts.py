"""The elements of a deck with their sections and materials, as arrays for each type."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.elements import Kind
from apopt.solvers.calculix.deck.model import SECTIONS, Model
from apopt.solvers.calculix.deck.sections import beam_shape
from apopt.structure import shapes
from apopt.structure.mesh import Ids, joined, rows_of


@dataclass
class Material:
    """At the first temperature listed. A modulus that is not known is NaN."""

    density: float = 0.0
    modulus: float = np.nan
    """The least, if it varies with direction."""
    poisson: float = 0.3
    heated: bool = False
    """Whether its density varies with temperature."""


def materials(model: Model) -> dict[str, Material]:
    found: dict[str, Material] = {}
    material = Material()
    for card in model.all("MATERIAL", "DENSITY", "ELASTIC"):
        row, kind = card.first_row(), card.parameters.get("TYPE", "ISO")
        if card.keyword == "MATERIAL":
            material = found[card.parameters.get("NAME", "")] = Material()
        elif card.keyword == "DENSITY":
            material.density, material.heated = row.number(0), len({r.number(0) for r in card.rows()}) > 1
        elif kind.startswith("ISO"):
            material.modulus, material.poisson = row.number(0), row.number(1)
        else:
            material.modulus = min(row.number(0), row.number(1 if kind.startswith("ENG") else 2))
    return found


@dataclass(frozen=True)
class Section:
    card: Card
    sizes: list[float]
    """The numbers of its first line, or each layer's thickness."""
    materials: list[Material] = field(default_factory=list)

    @property
    def shape(self) -> str:
        return beam_shape(self.card)

    @property
    def is_round(self) -> bool:
        return self.shape == "CIRC"

    @property
    def is_composite(self) -> bool:
        return "COMPOSITE" in self.card.parameters

    @property
    def modulus(self) -> float:
        return min(material.modulus for material in self.materials)

    @property
    def density(self) -> float:
        if self.is_composite:
            return float(np.dot(self.sizes, [m.density for m in self.materials])) / (self.extent or 1.0)
        return self.materials[0].density

    @property
    def extent(self) -> float:
        """The area of a bar or beam, or the thickness of a surface."""
        if not self.card.keyword.startswith("BEAM"):
            return sum(self.sizes) if self.is_composite else (*self.sizes, 1.0)[0]
        a, b, *walls = (*self.sizes, *[0.0] * 6)[:6]
        return {
            "RECT": a * b,
            "CIRC": np.pi * a * b / 4,
            "PIPE": np.pi * b * (2 * a - b),
            "BOX": a * b - (a - walls[0] - walls[2]) * (b - walls[1] - walls[3]),
        }.get(self.shape, a)

    @property
    def sides(self) -> tuple[float, float]:
        """Of the brick that CalculiX makes of a beam, in directions 1 and 2."""
        a, b = (*self.sizes, 0.0, 0.0)[:2]
        return (2 * a, 2 * a) if self.shape == "PIPE" else (a, b)


def sections(model: Model) -> list[Section]:
    """In the order of their cards."""
    known, found = model.derived(materials), []
    for card in model.all(*SECTIONS):
        if "COMPOSITE" in card.parameters:
            sizes = [row.number(0) for row in card.rows()]
            names = [(*row.fields, "", "")[2] for row in card.rows()]
        else:
            row = card.first_row()
            sizes = [row.number(i) for i in range(len(row.fields))]
            sizes *= 2 if len(sizes) == 1 and beam_shape(card) in ("RECT", "CIRC") else 1
            names = [card.parameters.get("MATERIAL", "")]
        found.append(Section(card, sizes, [known.get(name, Material()) for name in names or [""]]))
    return found


@dataclass(frozen=True)
class Part:
    """Elements of one type."""

    model: Model
    type: str
    kind: Kind
    ids: Ids
    rows: Ids
    """Each element's nodes, corners first, as rows of the model's points."""
    section: Ids
    """Each element's place in `sections`, or -1."""

    def __getitem__(self, chosen: NDArray[np.bool_] | Ids) -> "Part":
        return Part(
            self.model, self.type, self.kind, self.ids[chosen], self.rows[chosen], self.section[chosen]
        )

    @property
    def corners(self) -> Ids:
        return self.rows[:, : len(shapes.shape(shapes.linear(self.kind.exact_shape)).nodes)]

    def of_section(self, name: str) -> Vector:
        """A number that each section has, for each element; NaN for an element with no section."""
        used, inverse = np.unique(self.section, return_inverse=True)
        known = self.model.derived(sections)
        return np.array([getattr(known[i], name) if i >= 0 else np.nan for i in used], float)[inverse]

    def by_section(self) -> list[tuple[Section, NDArray[np.bool_]]]:
        known = self.model.derived(sections)
        return [(known[i], self.section == i) for i in np.unique(self.section) if i >= 0]

    @property
    def is_revolved(self) -> bool:
        return self.type.startswith("CAX")

    @property
    def extents(self) -> Vector:
        """What turns each element's length or area into a volume."""
        if self.kind.family == "solid" or self.is_revolved:
            return np.ones(len(self.ids))
        return self.of_section("extent")

    @cached_property
    def volumes(self) -> Vector:
        """Each node's share of each element's volume."""
        xyz = self.model.points[self.rows]
        return shapes.shares(self.kind.exact_shape, xyz, self.is_revolved) * self.extents[:, None]

    @property
    def masses(self) -> Vector:
        return self.volumes * self.of_section("density")[:, None]


def parts(model: Model) -> list[Part]:
    """All but springs, masses and the like. An element's last section is the one that counts."""
    members = [model.section_elements(card) for card in model.all(*SECTIONS)]
    covered, owners = joined(members), np.repeat(np.arange(len(members)), [len(ids) for ids in members])
    found = []
    for name, kind in {block.type: block.kind for block in model.elements if block.kind.shape}.items():
        blocks = [block for block in model.elements if block.type == name]
        ids, nodes = joined(block.ids for block in blocks), np.concatenate([block.nodes for block in blocks])
        rows = rows_of(model.nodes, nodes[:, [0, 2, 1]] if kind.exact_shape == "line3" else nodes)
        if (rows < 0).any():
            element = (rows < 0).any(axis=1).argmax()
            node = np.setdiff1d(nodes[element], model.nodes)[0]
            raise InputError(f"{model.name}: element {ids[element]} uses node {node}, not defined")
        section = np.append(owners, -1).astype(np.int64)[rows_of(covered, ids)]
        found.append(Part(model, name, kind, ids, rows, section)[~np.isin(ids, model.bolts)])
    return [part for part in found if len(part.ids)]


def parts_among(model: Model, elements: Ids) -> list[Part]:
    """The parts narrowed to these elements. One that is listed twice comes twice."""
    found = [(part, rows_of(part.ids, elements)) for part in model.derived(parts)]
    return [part[rows[rows >= 0]] for part, rows in found if (rows >= 0).any()]


def unit(vectors: Vector) -> Vector:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def beam_axes(part: Part, at: Vector, points: Vector | None = None) -> Vector:
    """Elements by places `at` (from -1 to 1) by the tangent and directions 1 and 2, each of unit length."""
    xyz = (part.model.points if points is None else points)[part.rows]
    tangent = unit(shapes.shape(part.kind.exact_shape).slopes(at[:, None])[:, 0] @ xyz)
    first = np.zeros((len(part.ids), 3))
    for section, chosen in part.by_section():
        given = [[row.number(i) for i in range(3)] for row in section.card.rows()][1:2]
        first[chosen] = given[0] if given and any(given[0]) else (0, 0, -1)
    second = np.cross(tangent, first[:, None])
    for row in (row for card in part.model.all("NORMAL") for row in card.rows()):
        second[part.ids == row.number(0)] = [row.number(i) for i in (2, 3, 4)]
    direction = unit(np.cross(second, tangent))
    return np.stack([tangent, direction, np.cross(tangent, direction)], axis=2)
