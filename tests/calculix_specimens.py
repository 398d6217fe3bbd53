"""Cantilevers of every element type, with the closed-form answers to each kind of load.

A specimen lies along x, is `width` wide in y and `depth` deep in z, and may be turned to lie any way.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product

import numpy as np
from deck_runs import DENSITY, LENGTH, E

from apopt.solvers.calculix.deck.elements import kind_of
from apopt.structure import shapes

POISSON, GRAVITY = 0.3, 9810
G = E / (2 * (1 + POISSON))
TURN = np.linalg.qr(np.array([[2.0, -1, 1], [1, 3, -1], [-1, 1, 2]]))[0]
TURN *= np.linalg.det(TURN)
TURN_IN_PLANE = np.array([[0.8, -0.6, 0], [0.6, 0.8, 0], [0, 0, 1]])
X, Y, Z = np.eye(3)
FACES = {
    "hexahedron": ["0123", "4567", "0145", "1256", "2367", "0347"],
    "wedge": ["012", "345", "0134", "1245", "0235"],
    "tetra": ["012", "013", "123", "023"],
}
SQUARE, HALVES = [(0, 0), (1, 0), (1, 1), (0, 1)], [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]


def tetrahedra():
    for order in permutations(range(3)):
        corners = np.cumsum([np.zeros(3, int), *np.eye(3, dtype=int)[list(order)]], axis=0)
        yield corners if np.linalg.det(corners[1:]) > 0 else corners[[0, 2, 1, 3]]


CELLS = {
    "line": [[(0, 0, 0), (1, 0, 0)]],
    "quad": [[(*corner, 0) for corner in SQUARE]],
    "triangle": [[(*corner, 0) for corner in half] for half in HALVES],
    "hexahedron": [[(*corner, z) for z in (0, 1) for corner in SQUARE]],
    "wedge": [[(*corner, z) for z in (0, 1) for corner in half] for half in HALVES],
    "tetra": list(tetrahedra()),
}


@dataclass(frozen=True)
class Cell:
    """A load, and what it should give: the highest von Mises stress, and the tip's mean movement one way."""

    cards: str
    stress: float
    direction: np.ndarray | None = None
    movement: float = 0.0


def loads(cload="", dload=""):
    return f"*CLOAD, OP=NEW\n{cload}*DLOAD, OP=NEW\n{dload}"


def rectangle_torsion(width, depth):
    """The torsion constant, and the torque for a unit shear stress, by Roark's fits to the exact series."""
    a, b = max(width, depth), min(width, depth)
    j = a * b**3 * (1 / 3 - 0.21 * b / a * (1 - (b / a) ** 4 / 12))
    return j, a * b**2 / (3 * np.polyval([0.91, -1.8023, 0.8865, 0.6095, 1], b / a))


@dataclass
class Specimen:
    element: str
    section: str = ""
    thin: bool = False
    turned: bool = False
    along: int = 10

    def __post_init__(self):
        self.kind = kind_of(self.element)
        self.family = self.kind.family
        self.flat = self.element.startswith(("CP", "CAX"))
        self.is_guided = self.element.startswith(("T", "M3D"))  # Held sideways, in axes of its own.
        self.turn = (TURN_IN_PLANE if self.flat else TURN) if self.turned else np.eye(3)
        thick, thin = {"shell": [(100, 20), (100, 2)], "plane": [(100, 10), (20, 1)]}.get(
            self.family, [(50, 100), (20, 10)]
        )
        self.width, self.depth = thin if self.thin else thick
        if self.section in ("CIRC", "PIPE"):
            self.width = self.depth
        self.wall = self.depth / 20

    @cached_property
    def mesh(self):
        """The nodes' places before turning, and each element's rows of them."""
        name = shapes.linear(self.kind.exact_shape)
        across = {"line": (1, 1), "quad": (2, 1), "triangle": (2, 1)}.get(name, (1, 2))
        counts, numbers, elements = np.array([self.along, *across]), {}, []
        for cell, corners in product(np.ndindex(*counts), CELLS[name]):
            places = 2 * (np.array(corners) + cell)
            places = np.concatenate([places, places[shapes.EDGES[name]].sum(axis=1) // 2])[: self.kind.nodes]
            elements.append([numbers.setdefault(tuple(place), len(numbers)) for place in places])
        points = np.array(list(numbers)) / (2 * counts) * [LENGTH, self.width, self.depth]
        return points - points.max(axis=0) * [0, 0.5, 0.5], np.array(elements)

    @cached_property
    def properties(self):
        """Area, second moments for bending towards y and z, torsion constant and torsional modulus."""
        b, h, t = self.width, self.depth, self.wall
        if self.section in ("CIRC", "PIPE"):
            bore = h - 2 * t if self.section == "PIPE" else 0
            inertia = math.pi * (h**4 - bore**4) / 64
            return math.pi * (h**2 - bore**2) / 4, inertia, inertia, 2 * inertia, 4 * inertia / h
        if self.section == "BOX":
            c, d, cell = b - 2 * t, h - 2 * t, (b - t) * (h - t)
            bending = (h * b**3 - d * c**3) / 12, (b * h**3 - c * d**3) / 12
            return b * h - c * d, *bending, 2 * cell**2 * t / (b + h - 2 * t), 2 * cell * t
        return b * h, h * b**3 / 12, b * h**3 / 12, *rectangle_torsion(b, h)

    @property
    def modulus(self):
        return E / (1 - POISSON**2) if self.element.startswith("CPE") else E

    @property
    def mass(self):
        return DENSITY * self.properties[0] * LENGTH

    def face(self, axis, place):
        """Each node's share of a uniform load on the face, or edge, that lies there."""
        points, elements = self.mesh
        weights, on_face = np.zeros(len(points)), np.isclose(points[:, axis], place)
        if self.family in ("bar", "beam"):
            return on_face.astype(float)
        linear, quadratic = ({3: 1, 4: 1}, {6: [0] * 3 + [1] * 3, 8: [-1] * 4 + [4] * 4})
        if self.family != "solid":
            linear, quadratic = {2: 1}, {3: [1, 1, 4]}
        shares = linear if self.kind.exact_shape.isalpha() else quadratic
        for rows in elements:
            weights[rows[on_face[rows]]] += shares.get(on_face[rows].sum(), 0)
        return weights / weights.sum()

    @cached_property
    def tip(self):
        return self.face(0, LENGTH)

    @property
    def gauge(self):
        """The weights of the nodes whose movement is read."""
        return self.tip

    def forces(self, nodal, first=1):
        turned = nodal if self.is_guided else nodal @ self.turn.T
        lines = [f"{n + 1}, {i + first}, {turned[n, i]:.12e}\n" for n, i in np.argwhere(abs(turned) > 1e-12)]
        return "".join(lines)

    def pushed(self, force):
        return self.forces(np.outer(self.tip, force))

    def pressed(self):
        """A unit pressure: its lines, the direction in which it pushes, and the width that it acts on."""
        points, elements = self.mesh
        if self.family in ("beam", "shell"):
            face = self.width * (0.5**0.5 if self.section == "CIRC" else 1)
            return f"EALL, {'P2' if self.family == 'beam' else 'P'}, 1.\n", Z, face
        name, axis = shapes.linear(self.kind.exact_shape), 1 if self.flat else 2
        sides = shapes.EDGES[name] if self.flat else [list(map(int, face)) for face in FACES[name]]
        lines = [
            f"{e}, P{f}, 1.\n"
            for e, rows in enumerate(elements, 1)
            for f, side in enumerate(sides, 1)
            if (points[rows[list(side)], axis] == points[:, axis].min()).all()
        ]
        return "".join(lines), Y if self.flat else Z, self.depth if self.flat else self.width

    def bent(self, cards, direction, tip=0.0, spread=0.0):
        """By a force at the tip and one for each length, with the shear strain of a thick beam."""
        area, *inertias = self.properties[:3]
        inertia, reach = (inertias[0], self.width / 2) if direction[1] else (inertias[1], self.depth / 2)
        moment = tip * LENGTH + spread * LENGTH**2 / 2
        sag = (tip / 3 + spread * LENGTH / 8) * LENGTH**3 / (self.modulus * inertia) + moment / (
            G * area * 5 / 6
        )
        return Cell(cards, self.equivalent(moment * reach / inertia), direction, sag)

    def equivalent(self, stress):
        return stress * math.sqrt(1 - POISSON + POISSON**2 if self.element.startswith("CPE") else 1)

    def weighed(self, down):
        gravity = ", ".join(f"{value:.12e}" for value in self.turn @ down)
        return loads(dload=f"EALL, GRAV, {GRAVITY}, {gravity}\n")

    def cells(self):
        (points, _), (area, *_, twist) = self.mesh, self.properties
        weight, stretch = DENSITY * GRAVITY, LENGTH / (self.modulus * area)
        cells = {"tension": Cell(loads(self.pushed(X)), self.equivalent(1 / area), X, stretch)}
        if self.family == "bar":
            return cells | {
                "self-weight": Cell(self.weighed(X), weight * LENGTH, X, weight * LENGTH**2 / (2 * E))
            }
        cells["bending in plane"] = self.bent(loads(self.pushed(Y)), Y, tip=1)
        if self.family != "beam":
            sides = (self.face(1, self.width / 2) - self.face(1, -self.width / 2)) * LENGTH * self.depth
            flow = np.outer(sides, X) + np.outer(self.tip, Y) * area
            cells["shear"] = Cell(loads(self.forces(flow)), 3**0.5, Y, LENGTH / G)
        if self.element != "U1":
            down = Y if self.family == "plane" else Z
            cells["self-weight"] = self.bent(self.weighed(down), down, spread=weight * area)
        if not self.element.startswith(("M3D", "U1")):
            lines, direction, face = self.pressed()
            cells["pressure"] = self.bent(loads(dload=lines), direction, spread=face)
        if self.family != "plane":
            cells["bending out of plane"] = self.bent(loads(self.pushed(Z)), Z, tip=1)
            swirl = self.tip[:, None] * np.cross(X, points)
            if self.family == "beam":
                torque = self.forces(np.outer(self.tip, X), first=4)
            else:
                torque = self.forces(swirl / np.cross(points, swirl)[:, 0].sum())
            cells["torsion"] = Cell(loads(torque), 3**0.5 / twist)
        return cells

    @property
    def frequency(self):
        if self.family == "bar":
            return math.sqrt(E / DENSITY) / (4 * LENGTH)
        area, *inertias = self.properties[:3]
        inertia = inertias[0] if self.family == "plane" else min(inertias)
        return 1.875104**2 / (2 * math.pi * LENGTH**2) * math.sqrt(self.modulus * inertia / (DENSITY * area))

    def supports(self):
        held = f"ROOT, 1, {6 if self.family in ('beam', 'shell') else 2 if self.flat else 3}\n"
        return held + f"FREE, {2 if self.family == 'bar' else 3}, 3\n" * self.is_guided

    def section_cards(self):
        b, h, t = self.width, self.depth, self.wall
        if self.family == "beam":
            area, towards_y, towards_z = self.properties[:3]
            numbers = {
                "PIPE": [h / 2, t],
                "BOX": [b, h, t, t, t, t],
                "GENERAL": [area, towards_y, 0, towards_z, 5 / 6],
            }.get(self.section, [b, h])
            lines = "".join(", ".join(f"{x:.12e}" for x in row) + "\n" for row in (numbers, self.turn @ Y))
            return f"*BEAM SECTION, ELSET=EALL, MATERIAL=STEEL, SECTION={self.section}\n{lines}"
        if self.section == "COMPOSITE":
            return f"*SHELL SECTION, ELSET=EALL, COMPOSITE\n{0.4 * h},, STEEL\n{0.6 * h},, STEEL\n"
        keyword = "SHELL" if self.family == "shell" else "MEMBRANE" if self.element[0] == "M" else "SOLID"
        size = {"solid": "", "bar": f"{b * h:.1f}\n"}.get(self.family, f"{h:.1f}\n")
        return f"*{keyword} SECTION, ELSET=EALL, MATERIAL=STEEL\n{size}"

    def model(self):
        """The deck up to its steps."""
        points, elements = self.mesh
        nodes = "".join(
            f"{i}, {x:.12e}, {y:.12e}, {z:.12e}\n" for i, (x, y, z) in enumerate(points @ self.turn.T, 1)
        )
        rows = elements[:, [0, 2, 1]] if self.kind.exact_shape == "line3" else elements
        numbers = [list(map(str, [i, *(row + 1)])) for i, row in enumerate(rows, 1)]
        lines = [",\n".join(", ".join(row[i : i + 16]) for i in range(0, len(row), 16)) for row in numbers]
        root = "".join(f"{i + 1}\n" for i in np.flatnonzero(points[:, 0] == 0))
        axes = ", ".join(f"{x:.12e}" for x in self.turn.T[:2].ravel())
        frame = f"*TRANSFORM, NSET=FREE\n{axes}\n" * self.is_guided
        user = "*USER ELEMENT, TYPE=U1, NODES=2, INTEGRATION POINTS=2, MAXDOF=6\n" * (self.element == "U1")
        free = "".join(f"{i + 1}\n" for i in np.flatnonzero(points[:, 0] > 0))
        return (
            f"*NODE, NSET=NALL\n{nodes}{user}*ELEMENT, TYPE={self.element}, ELSET=EALL\n"
            + "\n".join(lines)
            + "\n"
            f"*NSET, NSET=ROOT\n{root}*NSET, NSET=FREE\n{free}{frame}"
            f"*MATERIAL, NAME=STEEL\n*ELASTIC\n{E}, {POISSON}\n*DENSITY\n{DENSITY}\n"
            f"{self.section_cards()}*BOUNDARY\n{self.supports()}"
        )


class Disc(Specimen):
    """Of axisymmetric elements: a round plate, `width` thick, whose rim rests on a support."""

    @property
    def mass(self):
        return DENSITY * math.pi * LENGTH**2 * self.width

    @property
    def rigidity(self):
        return E * self.width**3 / (12 * (1 - POISSON**2))

    @property
    def gauge(self):
        return self.face(0, 0)

    @property
    def frequency(self):
        return 4.935 / (2 * math.pi * LENGTH**2) * math.sqrt(self.rigidity / (DENSITY * self.width))

    def supports(self):
        return "ROOT, 1, 1\n" + "".join(f"{row + 1}, 2, 2\n" for row in np.flatnonzero(self.tip))

    def cells(self):
        stress = 3 * (3 + POISSON) / 8 * (LENGTH / self.width) ** 2
        sag = (5 + POISSON) / (1 + POISSON) * LENGTH**4 / (64 * self.rigidity)
        weight = DENSITY * GRAVITY * self.width
        return {
            "tension": Cell(loads(self.pushed(X)), 1 / (2 * math.pi * LENGTH * self.width)),
            "pressure": Cell(loads(dload=self.pressed()[0]), stress, Y, sag),
            "self-weight": Cell(self.weighed(Y), weight * stress, Y, weight * sag),
        }
