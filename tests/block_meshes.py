"""A block from the origin, meshed with any shape of element. It knows nothing of apopt."""

from itertools import product

import numpy as np

SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
HALVES = [[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]]
CELLS = {
    "line": [[(0,), (1,)]],
    "triangle": HALVES,
    "quad": [SQUARE],
    "wedge": [[(*p, z) for z in (0, 1) for p in half] for half in HALVES],
    "hexahedron": [[(*p, z) for z in (0, 1) for p in SQUARE]],
    "tetra": [
        [(0, 0, 0), a, b, (1, 1, 1)]
        for a, b in [((1, 0, 0), (1, 1, 0)), ((1, 1, 0), (0, 1, 0)), ((0, 1, 0), (0, 1, 1)),
                     ((0, 1, 1), (0, 0, 1)), ((0, 0, 1), (1, 0, 1)), ((1, 0, 1), (1, 0, 0))]
    ],
}  # fmt: skip
EDGES = {
    "line": "01",
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "01 12 20 03 13 23",
    "wedge": "01 12 20 34 45 53 03 14 25",
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
}


def block(shape, quadratic, size=(400.0, 100.0, 40.0), counts=(4, 2, 1)):
    """Points by node number, and each element's nodes: the corners, then the middles of EDGES."""
    dimension, numbers, elements = len(CELLS[shape][0][0]), {}, []
    for cell, pattern in product(product(*map(range, counts[:dimension])), CELLS[shape]):
        points = [np.add(cell, corner) * size[:dimension] / counts[:dimension] for corner in pattern]
        points += [(points[int(a)] + points[int(b)]) / 2 for a, b in EDGES[shape].split()] * quadratic
        places = [(*point.tolist(), 0.0, 0.0)[:3] for point in points]
        elements.append([numbers.setdefault(place, len(numbers) + 1) for place in places])
    return {number: place for place, number in numbers.items()}, elements
