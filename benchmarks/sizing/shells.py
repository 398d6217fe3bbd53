"""CalculiX decks of quadratic shells with 100 thicknesses, in N, mm and tonnes."""

from collections.abc import Callable
from itertools import product

Point = tuple[float, float, float]
_AROUND = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
_BUCKLING = "*STEP\n*BUCKLE\n4, 1e-8\n{}\n*NODE PRINT, NSET=NALL\n*EL PRINT, ELSET=EALL\n*END STEP\n"
REFERENCE_LOAD = 0.001


class Shell:
    def __init__(self) -> None:
        self.nodes: dict[Point, int] = {}
        self.panels: list[list[list[int]]] = []

    def add_panel(self, corner: Point, along: Point, across: Point, pieces: int) -> None:
        """One thickness, in `pieces` elements side by side."""

        def node(a: float, b: float) -> int:
            x, y, z = (round(c + a * u + b * v, 4) for c, u, v in zip(corner, along, across, strict=True))
            return self.nodes.setdefault((x, y, z), len(self.nodes) + 1)

        self.panels.append([[node(i / 2, (p + j / 2) / pieces) for i, j in _AROUND] for p in range(pieces)])

    def node_set(self, name: str, holds: Callable[[float, float, float], bool]) -> str:
        return f"*NSET, NSET={name}\n" + "".join(f"{n},\n" for at, n in self.nodes.items() if holds(*at))

    def deck(self, supports: str, loads: Callable[[float], str], buckling: bool) -> str:
        lines = ["*NODE, NSET=NALL", *(f"{n}, {x}, {y}, {z}" for (x, y, z), n in self.nodes.items())]
        count = 0
        for i, panel in enumerate(self.panels):
            lines.append(f"*ELEMENT, TYPE=S8R, ELSET=P{i}")
            lines += [", ".join(map(str, [count := count + 1, *nodes])) for nodes in panel]
        lines += ["*ELSET, ELSET=EALL, GENERATE", f"1, {count}"]
        lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "210000., 0.3", "*DENSITY", "7.85e-9"]
        for i in range(len(self.panels)):
            lines += [f"*SHELL SECTION, ELSET=P{i}, MATERIAL=STEEL", f"{{{{ t[{i}] }}}}"]
        lines += [supports, "*STEP", "*STATIC", loads(1.0), "*NODE PRINT, NSET=NALL", "U"]
        lines += ["*EL PRINT, ELSET=EALL", "S", "*EL PRINT, ELSET=EALL, TOTALS=ONLY", "EMAS", "*END STEP"]
        lines += [_BUCKLING.format(loads(REFERENCE_LOAD))] if buckling else []
        lines += ["*STEP", "*FREQUENCY", "3", "*NODE PRINT, NSET=NALL", "*EL PRINT, ELSET=EALL", "*END STEP"]
        return "\n".join(lines) + "\n"


def box_girder(buckling: bool) -> str:
    """A cantilever 7.5 m long, with its four walls in 25 lengths, loaded down and sideways at its tip."""
    shell = Shell()
    corners = [(0.0, 0.0), (400.0, 0.0), (400.0, 600.0), (0.0, 600.0)]
    for length, side in product(range(25), range(4)):
        (y, z), (next_y, next_z) = corners[side], corners[(side + 1) % 4]
        shell.add_panel((300.0 * length, y, z), (300, 0, 0), (0, next_y - y, next_z - z), 2)
    supports = shell.node_set("ROOT", lambda x, y, z: x == 0) + "*BOUNDARY\nROOT, 1, 3"
    webs = shell.node_set("WEBS", lambda x, y, z: x == 7500 and y in (0, 400))
    flanges = shell.node_set("FLANGES", lambda x, y, z: x == 7500 and z in (0, 600))
    return shell.deck(
        webs + flanges + supports, lambda k: f"*CLOAD\nWEBS, 3, {-9000 * k}\nFLANGES, 2, {1500 * k}", buckling
    )


def slab() -> str:
    """A plate of 3 m by 2 m in 10 by 10 patches under pressure, built in at one edge and resting on two."""
    shell = Shell()
    for i, j in product(range(10), range(10)):
        shell.add_panel((300.0 * i, 200.0 * j, 0), (300, 0, 0), (0, 200, 0), 1)
    supports = shell.node_set("WALL", lambda x, y, z: x == 0)
    supports += shell.node_set("SIDES", lambda x, y, z: y in (0, 2000) and x > 0)
    supports += "*BOUNDARY\nWALL, 1, 6\nSIDES, 3, 3"
    return shell.deck(supports, lambda k: f"*DLOAD\nEALL, P, {0.02 * k}", False)
