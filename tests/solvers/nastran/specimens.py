"""One cantilever of rectangular section, meshed with each kind of element, and its closed forms.

It lies along x of system 9, `width` along y and `depth` along z. System 9 may be turned from the basic one.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np
from scipy.spatial.transform import Rotation
from solvers.nastran.mystran_runs import card

from apopt.structure.shapes import shares

E, NU, RHO, ALPHA, LENGTH, BAYS = 210e3, 0.3, 7.85e-9, 1.2e-5, 1000.0, 20
G = E / (2 * (1 + NU))
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_HALVES = [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]
_CELLS = {
    "CBAR": [[(0, 0, 0), (1, 0, 0)]],
    "CQUAD": [[(*corner, 0) for corner in _SQUARE]],
    "CTRIA": [[(*corner, 0) for corner in half] for half in _HALVES],
    "CHEXA": [[(*corner, z) for z in (0, 1) for corner in _SQUARE]],
    "CPENT": [[(*corner, z) for z in (0, 1) for corner in half] for half in _HALVES],
    "CTETR": [
        np.cumsum([[0, 0, 0], *np.eye(3, dtype=int)[list(order)]], axis=0) for order in permutations(range(3))
    ],
}
_MIDSIDES = {
    "CQUAD8": "01 12 23 30",
    "CTETRA10": "01 12 20 03 13 23",
    "CPENTA15": "01 12 20 03 14 25 34 45 53",
    "CHEXA20": "01 12 23 30 04 15 26 37 45 56 67 74",
}
_SHAPES = {
    (1, 2): "line",
    (1, 3): "line3",
    (2, 3): "triangle",
    (2, 4): "quad",
    (2, 6): "triangle6",
    (2, 8): "quad8",
}


@dataclass
class Specimen:
    kind: str
    """An element's card, its node count for a solid, and after a space its option."""
    width: float
    depth: float
    turned: bool = False
    divisions: tuple = (BAYS, 2, 1)

    def __post_init__(self):
        self.element, _, self.option = self.kind.partition(" ")
        self.dimensions = 1 if self.element == "CBAR" else 2 if self.element[:5] in ("CQUAD", "CTRIA") else 3
        self.card = self.element.rstrip("0123456789") if self.dimensions == 3 else self.element
        self.axes = Rotation.from_rotvec(np.array([0.4, -0.7, 0.9]) * self.turned).as_matrix()
        self.counts = np.array(self.divisions)
        numbers = {}
        self.cells = [[numbers.setdefault(tuple(p), len(numbers)) for p in cell] for cell in self._cells()]
        self.grid = np.array(list(numbers)) / 2 / self.counts
        """Each node's place, from 0 to 1 along each axis."""
        self.points = (self.grid - [0, 0.5, 0.5]) * [LENGTH, self.width, self.depth]
        self.points[:, self.dimensions :] = 0

    def _cells(self):
        for origin in product(
            *(range(n if axis < self.dimensions else 1) for axis, n in enumerate(self.counts))
        ):
            for cell in _CELLS[self.element[:5]]:
                corners = 2 * (np.array(cell) + origin)
                if self.card == "CTETRA" and np.linalg.det(corners[1:] - corners[0]) < 0:
                    corners = corners[[0, 2, 1, 3]]
                edges = _MIDSIDES.get(self.element, "").split()
                yield [*corners, *((corners[int(a)] + corners[int(b)]) // 2 for a, b in edges)]

    def _model(self, density):
        text = card("CORD2R", 9, "", 0.0, 0.0, 0.0, *self.axes[2], *self.axes[0])
        text += "".join(
            card("GRID", n + 1, 9, *point, 9 * (not point[0])) for n, point in enumerate(self.points)
        )
        tail = ()
        if self.dimensions == 1:
            text, tail = (
                text + card("PBARL", 1, 1, "", "BAR", *[""] * 4, self.depth, self.width),
                self.axes[1],
            )
        elif self.option == "PCOMP":
            text += card(
                "PCOMP", 1, *[""] * 6, "SYM", 1, self.depth / 8, 30.0, "", 1, 3 * self.depth / 8, 0.0
            )
        elif self.dimensions == 2:
            text += card("PSHELL", 1, 1, self.depth, 1, "", 1) + f"PARAM,QUAD4TYP,{self.option}\n" * bool(
                self.option
            )
        else:
            text += card("PSOLID", 1, 1, "", 3 if self.element in _MIDSIDES else 2, "", self.option or "FULL")
        for number, cell in enumerate(self.cells, 1):
            toward = (0.0, 1.0, 0.0) if len(tail) and number == 1 else tail  # In its first node's system.
            text += card(self.card, number, 1, *np.add(cell, 1), *toward)
        return text + card("MAT1", 1, E, "", NU, density, ALPHA)

    def deck(self, solution, control, bulk, warps=False):
        """The root may contract freely, and with `warps` also warp."""
        root = np.flatnonzero(self.grid[:, 0] == 0)
        held = "".join(card("SPC1", 1, self._held(*self.grid[n, 1:], warps), n + 1) for n in root)
        density = 0.0 if self.element == "CQUAD8" else RHO  # MYSTRAN allows it none.
        model = self._model(density) + held
        return f"SOL {solution}\nCEND\nSPC = 1\n{control}\nBEGIN BULK\n{model}{bulk}ENDDATA\n"

    def _held(self, y, z, warps):
        if self.dimensions == 1:
            return 123456
        if self.dimensions == 2:
            return (1235 if y == 0.5 else 13) if warps else 125 if y == 0.5 else 135 if y in (0, 1) else 15
        if warps:
            return 123 if (y, z) in ((0.5, 0), (0.5, 1), (1, 0)) else 23
        return 1 if z else 12 if y == 0.5 else 13 if y in (0, 1) else 1

    def _faces(self, axis, side):
        """The element and the nodes of each face, or a shell's edge, on a side of the body."""
        corners = len(_CELLS[self.element[:5]][0])
        for number, cell in enumerate(self.cells, 1):
            face = [n for n in cell[:corners] if self.grid[n, axis] == side]
            if len(face) >= self.dimensions:
                flat = np.delete(self.grid[face] - self.grid[face].mean(axis=0), axis, axis=1)
                face = [face[i] for i in np.argsort(np.arctan2(*flat.T))]
                sides = (
                    zip(face, face[1:] + face[:1], strict=True) if len(face) > 2 else combinations(face, 2)
                )
                middles = [
                    n
                    for a, b in sides
                    for n in cell[corners:]
                    if np.allclose(2 * self.grid[n], self.grid[a] + self.grid[b])
                ]
                yield number, face + middles

    def spread(self, axis, side):
        """Each node's share of an even load on a side."""
        found = np.zeros(len(self.points))
        for _, face in self._faces(axis, side):
            found[face] += (
                shares(_SHAPES[self.dimensions - 1, len(face)], self.points[None, face])[0]
                if len(face) > 1
                else 1
            )
        return found / found.sum()

    def forces(self, number, vectors, name="FORCE"):
        return "".join(card(name, number, n + 1, 9, 1.0, *v) for n, v in enumerate(vectors) if v.any())

    def at_tip(self, number, *vector):
        return self.forces(number, np.outer(self.spread(0, 1), vector))

    def sheared(self, number):
        """A shear stress xy of 1, on the tip and both sides."""
        along = np.outer(self.spread(1, 1) - self.spread(1, 0), [LENGTH * self.depth, 0, 0])
        return self.forces(number, along + np.outer(self.spread(0, 1) - self.spread(0, 0), [0, self.area, 0]))

    def twisted(self, number):
        if self.dimensions == 1:
            return self.forces(number, np.outer(self.spread(0, 1), [1.0, 0, 0]), "MOMENT")
        y = self.points[:, 1]
        tip, sides = self.spread(0, 1), np.sign(y) * (abs(y) == self.width / 2)
        return self.forces(number, np.outer(tip * sides / (tip @ (sides * y)), [0, 0, 1.0]))

    def pressed(self, number):
        """A pressure of 1 along z, inside a LOAD card."""
        text = card("LOAD", number, 0.5, 4.0, 99)
        if self.dimensions == 2:
            return text + card("PLOAD4", 99, 1, 0.5, "", "", "", "THRU", len(self.cells))
        for element, face in self._faces(2, 0):
            off = (
                [n + 1 for n in self.cells[element - 1][:4] if n not in face]
                if self.card == "CTETRA"
                else [""]
            )
            text += card(
                "PLOAD4",
                99,
                element,
                0.5,
                "",
                "",
                "",
                face[0] + 1,
                face[2] + 1 if self.card == "CHEXA" else off[0],
            )
        return text

    @cached_property
    def area(self):
        return self.width * self.depth

    def bent(self, thickness, spread=False):
        """The tip's movement and the root's stress, by Timoshenko, under a load of 1 at the tip or spread."""
        inertia, shear = self.area * thickness**2 / 12, LENGTH / (5 / 6 * G * self.area)
        share, cubic = (0.5, 8) if spread else (1, 3)
        return LENGTH**3 / (cubic * E * inertia) + share * shear, share * LENGTH * thickness / 2 / inertia

    @property
    def torsion(self):
        """The movement of the tip's edge and the stress under a torque of 1, by Roark's formulas."""
        b, h = self.width, self.depth
        j = b * h**3 * (1 / 3 - 0.21 * h / b * (1 - (h / b) ** 4 / 12))
        k = h / b
        stress = 3 / (b * h**2) * (1 + 0.6095 * k + 0.8865 * k**2 - 1.8023 * k**3 + 0.91 * k**4)
        return LENGTH / (G * j) * b / 2, np.sqrt(3) * stress

    @property
    def frequency(self):
        return 1.875104**2 / (2 * np.pi * LENGTH**2) * np.sqrt(E * self.depth**2 / 12 / RHO)

    @property
    def euler(self):
        return np.pi**2 * E * self.area * self.depth**2 / 12 / (2 * LENGTH) ** 2
