"""Small CalculiX models whose stress is singular, or only concentrated."""

import numpy as np
import yaml

_NODES = {
    "CPS4": [(0, 0), (2, 0), (2, 2), (0, 2)],
    "CPS8": [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)],
}


def deck(cells, place, kind, sets, rest):
    """`place` maps a grid of half steps to x and y. `sets` picks nodes by their x and y."""
    nodes = {}
    elements = [
        [nodes.setdefault((2 * i + a, 2 * j + b), len(nodes) + 1) for a, b in _NODES[kind]] for i, j in cells
    ]
    points = {number: np.round(place(i / 2, j / 2), 9) for (i, j), number in nodes.items()}
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x:.10g}, {y:.10g}, 0" for n, (x, y) in points.items())]
    lines += [f"*ELEMENT, TYPE={kind}, ELSET=EALL"]
    lines += [", ".join(map(str, [n, *each])) for n, each in enumerate(elements, 1)]
    for name, holds in sets.items():
        lines += [f"*NSET, NSET={name}", *(str(n) for n, point in points.items() if holds(*point))]
    lines += ["*MATERIAL, NAME=STEEL", "*ELASTIC", "210000, 0.3", "*DENSITY", "7.85e-9"]
    lines += ["*SOLID SECTION, ELSET=EALL, MATERIAL=STEEL", "{{ t }}", rest]
    lines += ["*NODE PRINT, NSET=NALL", "U", "*EL PRINT, ELSET=EALL", "S", "*END STEP"]
    return "\n".join(lines) + "\n"


def point_load(kind="CPS8", count=8):
    """A square of 80 on rollers, pressed with 8 kN in the middle of its top edge."""
    sets = {
        "BASE": lambda x, y: y == 0,
        "PIN": lambda x, y: (x, y) == (40, 0),
        "LOAD": lambda x, y: (x, y) == (40, 80),
    }
    rest = "*BOUNDARY\nBASE, 2, 2\nPIN, 1, 1\n*STEP\n*STATIC\n*CLOAD\nLOAD, 2, -8000."
    return deck(np.ndindex(count, count), lambda i, j: (80 * i / count, 80 * j / count), kind, sets, rest)


def angle(kind="CPS8", count=4):
    """An L with a sharp inner corner at (40, 40), hung from its top, with a pressure on its foot."""
    cells = [(i, j) for i, j in np.ndindex(2 * count, 2 * count) if min(i, j) < count]
    ends = "\n".join(f"{n}, P3, 20." for n, (i, j) in enumerate(cells, 1) if i >= count and j == count - 1)
    rest = f"*BOUNDARY\nTOP, 2, 2\nPIN, 1, 1\n*STEP\n*STATIC\n*DLOAD\n{ends}"
    sets = {"TOP": lambda x, y: y == 80, "PIN": lambda x, y: (x, y) == (0, 80)}
    return deck(cells, lambda i, j: (40 * i / count, 40 * j / count), kind, sets, rest)


def hole(kind="CPS8", count=4):
    """A quarter of a disc with a hole of radius 10, pulled all round with 100: twice that at the hole."""
    cells = list(np.ndindex(count + 2, count))

    def place(i, j):
        radius, turn = 10 * 10 ** (i / (count + 2)), np.pi / 2 * j / count
        return radius * np.cos(turn), radius * np.sin(turn)

    rim = "\n".join(f"{n}, P2, -100." for n, (i, _) in enumerate(cells, 1) if i == count + 1)
    rest = f"*BOUNDARY\nX, 2, 2\nY, 1, 1\n*STEP\n*STATIC\n*DLOAD\n{rim}"
    return deck(cells, place, kind, {"X": lambda x, y: y == 0, "Y": lambda x, y: x == 0}, rest)


def study(folder, text, allowable=100, **sections):
    (folder / "plate.inp").write_text(text)
    keys = {
        "variables": {"t": {"bounds": [1, 40], "start": 10}},
        "simulator": {"adapter": "calculix", "input": "plate.inp"},
        "minimize": "t",
        "constraints": {"stress": f"von_mises <= {allowable}"},
        "verify": {"refine": 1},
        "search": {"budget": 14},
    }
    (folder / "plate.yaml").write_text(yaml.safe_dump(keys | sections))
    return folder / "plate.yaml"
