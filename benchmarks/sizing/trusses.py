"""Lattice masts and space grids of any size, in N and mm, and their decks for three solvers."""

import json
from dataclasses import dataclass, field
from itertools import product

import numpy as np

MODULUS, DENSITY = 210_000.0, 7.85e-6
TUBE = 0.5
"""A bar's second moment of area over the square of its area."""


@dataclass
class Lattice:
    """Nodes and bars count from 0. Each bar's `group` is the place of its area."""

    nodes: list[list[float]] = field(default_factory=list)
    bars: list[tuple[int, int]] = field(default_factory=list)
    group: list[int] = field(default_factory=list)
    supports: dict[int, str] = field(default_factory=dict)
    cases: list[dict[int, list[float]]] = field(default_factory=list)
    sag: float = 0.0
    modulus: float = MODULUS
    density: float = DENSITY

    @property
    def sizes(self) -> int:
        return max(self.group) + 1

    @property
    def lengths(self) -> list[float]:
        return np.linalg.norm(np.diff(np.array(self.nodes)[self.bars], axis=1)[:, 0], axis=1).tolist()

    def add_group(self, *bars: tuple[int, int]) -> None:
        self.group += [self.group[-1] + 1 if self.group else 0] * len(bars)
        self.bars += bars

    def sections(self) -> list[dict[int, list[int]]]:
        """For each group, its elements and their nodes, counted from 1."""
        sections: list[dict[int, list[int]]] = [{} for _ in range(self.sizes)]
        for element, (ends, group) in enumerate(zip(self.bars, self.group, strict=True), 1):
            sections[group][element] = [end + 1 for end in ends]
        return sections


def mast(levels: int, grouped: bool = True) -> Lattice:
    """Four tapering legs under two winds. A level has 5 sizes, or 18 where each bar has its own."""
    height = 3000.0 * levels
    lattice = Lattice(supports=dict.fromkeys(range(4), "xyz"), sag=height / 300)
    for level, (x, y) in product(range(levels + 1), [(-1, -1), (1, -1), (1, 1), (-1, 1)]):
        half = 750 + height / 24 * (1 - level / levels)
        lattice.nodes.append([round(x * half, 3), round(y * half, 3), 3000.0 * level])
    for low in range(0, 4 * levels, 4):
        a, b = ([low + up + side % 4 for side in range(5)] for up in (0, 4))
        braces = [[(a[s], b[s + 1]), (a[s + 1], b[s])] for s in range(4)]
        for bars in (
            [(a[s], b[s]) for s in range(4)],
            braces[0] + braces[2],
            braces[1] + braces[3],
            [(b[s], b[s + 1]) for s in range(4)],
            [(b[0], b[2]), (b[1], b[3])],
        ):
            for group in [bars] if grouped else [[bar] for bar in bars]:
                lattice.add_group(*group)
    for x, y in ((1.0, 0.0), (-0.6, 0.8)):
        winds = {n: 12_000 if n >= 4 * levels else 1500 for n in range(4, len(lattice.nodes))}
        lattice.cases.append({n: [x * wind, y * wind, -2.0 * wind] for n, wind in winds.items()})
    return lattice


def grid(columns: int, rows: int) -> Lattice:
    """A double-layer roof on its edges, under snow on all of it and on half. A bay has 8 sizes."""
    lattice = Lattice(sag=3000.0 * min(columns, rows) / 500)
    top = {at: place for place, at in enumerate(product(range(columns + 1), range(rows + 1)))}
    low = {at: place for place, at in enumerate(product(range(columns), range(rows)), len(top))}
    depth = 200.0 * min(columns, rows)
    lattice.nodes = [[3000.0 * i, 3000.0 * j, depth] for i, j in top]
    lattice.nodes += [[3000.0 * i + 1500, 3000.0 * j + 1500, 0.0] for i, j in low]
    for layer in (top, low):
        for (i, j), (di, dj) in product(layer, [(1, 0), (0, 1)]):
            if (i + di, j + dj) in layer:
                lattice.add_group((layer[i, j], layer[i + di, j + dj]))
    for (i, j), di, dj in product(low, (0, 1), (0, 1)):
        lattice.add_group((low[i, j], top[i + di, j + dj]))
    lattice.supports = {n: "z" for (i, j), n in top.items() if i in (0, columns) or j in (0, rows)}
    lattice.supports |= {top[0, 0]: "xyz", top[columns, 0]: "yz"}
    inner = {at: n for at, n in top.items() if n not in lattice.supports}
    lattice.cases = [
        {n: [0.0, 0.0, -20_000.0] for n in inner.values()},
        {n: [1500.0, 0.0, -28_000.0 if 2 * i <= columns else -6000.0] for (i, _), n in inner.items()},
    ]
    return lattice


def as_json(lattice: Lattice, area: str = "A[%d]", **more: object) -> str:
    model = {
        "material": {"modulus": lattice.modulus, "density": lattice.density},
        "nodes": dict(enumerate(lattice.nodes, 1)),
        "supports": {node + 1: held for node, held in lattice.supports.items()},
        "sections": [{"area": f"<{area % i}>", "elements": e} for i, e in enumerate(lattice.sections())],
        "load_cases": {i: {n + 1: f for n, f in case.items()} for i, case in enumerate(lattice.cases, 1)},
    }
    return json.dumps(model | more).replace('"<', "{{ ").replace('>"', " }}")


def as_calculix(lattice: Lattice) -> str:
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(lattice.nodes, 1))]
    for i, section in enumerate(lattice.sections()):
        lines += [f"*ELEMENT, TYPE=T3D2, ELSET=S{i}", *(f"{e}, {a}, {b}" for e, (a, b) in section.items())]
    lines += ["*ELSET, ELSET=EALL, GENERATE", f"1, {len(lattice.bars)}", "*MATERIAL, NAME=STEEL"]
    lines += ["*ELASTIC", f"{lattice.modulus}, 0.3", "*DENSITY", f"{lattice.density}"]
    for i in range(lattice.sizes):
        lines += [f"*SOLID SECTION, ELSET=S{i}, MATERIAL=STEEL", f"{{{{ A[{i}] }}}}"]
    lines.append("*BOUNDARY")
    lines += [f"{n + 1}, {'xyz'.index(d) + 1}" for n, held in lattice.supports.items() for d in held]
    for case in lattice.cases:
        lines += ["*STEP", "*STATIC", "*CLOAD, OP=NEW"]
        lines += [f"{n + 1}, {d}, {f:.1f}" for n, force in case.items() for d, f in enumerate(force, 1) if f]
        lines += ["*NODE PRINT, NSET=NALL", "U", "*EL PRINT, ELSET=EALL", "S"]
        lines += ["*EL PRINT, ELSET=EALL, TOTALS=ONLY", "EMAS", "*END STEP"]
    return "\n".join(lines) + "\n"


def as_nastran(lattice: Lattice) -> str:
    lines = ["SOL 101", "CEND", "ECHO = NONE", "SPC = 1", "DISPLACEMENT = ALL", "STRESS = ALL"]
    lines += [f"SUBCASE {i}\n  LOAD = {i}" for i in range(1, len(lattice.cases) + 1)]
    lines += ["BEGIN BULK", "PARAM,GRDPNT,0", f"MAT1,1,{lattice.modulus},,0.3,{lattice.density}"]
    lines += [f"GRID,{n},,{x},{y},{z},,456" for n, (x, y, z) in enumerate(lattice.nodes, 1)]
    for i, section in enumerate(lattice.sections()):
        lines += [f"PROD,{i + 1},1,{{{{ A[{i}] }}}}"]
        lines += [f"CROD,{e},{i + 1},{a},{b}" for e, (a, b) in section.items()]
    digits = str.maketrans("xyz", "123")
    lines += [f"SPC1,1,{held.translate(digits)},{n + 1}" for n, held in lattice.supports.items()]
    for i, case in enumerate(lattice.cases, 1):
        lines += [f"FORCE,{i},{n + 1},,1.,{x:.1f},{y:.1f},{z:.1f}" for n, (x, y, z) in case.items()]
    return "\n".join([*lines, "ENDDATA", ""])
