"""Structures with shape variables, materials, section catalogs and very many limits.

Each entry of `PROBLEMS` holds the bounds, the function, and the best objective known.
"""

from math import pi

import numpy as np

from apopt.problem.space import Catalog, Choices


def _bars(nodes, ends, area, loads, free, modulus):
    """Lengths, stresses and displacements of a plane truss whose first `free` nodes can move."""
    spans = nodes[ends[:, 1]] - nodes[ends[:, 0]]
    length = np.linalg.norm(spans, axis=1)
    stretch = np.zeros((len(ends), len(nodes), 2))
    stretch[np.arange(len(ends))[:, None], ends] = (spans / length[:, None])[:, None] * [[-1], [1]]
    stretch = stretch[:, :free].reshape(len(ends), -1)
    moved = np.linalg.solve((stretch.T * (modulus * area / length)) @ stretch, loads.ravel())
    return length, modulus * (stretch @ moved) / length, moved


def truss18_shape(x):
    """The 18-bar cantilever: four areas and the places of four lower nodes, against yield and buckling."""
    ends = np.array([(i, j) for i in range(9) for j in (i + 1, i + 2)])
    nodes = np.zeros((11, 2))
    nodes[[0, 1, 3, 5, 7, 9]] = [(span, 250) for span in range(1250, -1, -250)]
    nodes[2:9:2] = np.reshape(x[4:], (4, 2))
    ends[16] = 8, 9
    area = np.asarray(x[:4])[[0, 1, 2, 0, 3, 1, 2, 0, 3, 1, 2, 0, 3, 1, 2, 0, 3, 1]]
    loads = np.zeros((9, 2))
    loads[[0, 1, 3, 5, 7], 1] = -20
    length, stress, _ = _bars(nodes, ends, area, loads, 9, 1e4)
    ratios = [stress / 20, -stress / 20, -stress * length**2 / (4e4 * area)]
    return 0.1 * area @ length, np.concatenate(ratios) - 1


def bridge_shape(x):
    """A Warren bridge in SI units, with limits as raw differences: four areas, and its top nodes' offsets."""
    left = np.array([(2.0, 3.0), (6.0, 3.0), (10.0, 3.0)]) + np.reshape(x[4:], (3, 2))
    top = np.vstack([left, left[::-1] * (-1, 1) + (24, 0)])
    nodes = np.vstack([top, [(4.0 * i, 0.0) for i in (1, 2, 3, 4, 5, 0, 6)]])
    deck = [11, 6, 7, 8, 9, 10, 12]
    ends = [(i, i + 1) for i in range(5)] + [(deck[i], deck[i + 1]) for i in range(6)]
    ends += [(i, deck[i + side]) for i in range(6) for side in (0, 1)]
    area = np.asarray(x[:4])[[0] * 5 + [1] * 6 + [2] + [3] * 10 + [2]]
    loads = np.zeros((11, 2))
    loads[6:, 1] = -2e5
    length, stress, moved = _bars(nodes, np.array(ends), area, loads, 11, 2.1e11)
    buckling = -stress - 2.1e11 * 6 * area / length**2
    return 7850 * area @ length, np.concatenate([abs(stress) - 1.6e8, buckling, abs(moved) - 0.025])


MATERIALS = {  # density, modulus, allowable stress, price of a kilogram
    "steel": (7850, 210e9, 160e6, 1.0),
    "high_strength": (7850, 210e9, 420e6, 1.5),
    "aluminium": (2700, 70e9, 170e6, 3.1),
    "titanium": (4500, 110e9, 600e6, 14.0),
}
SHAPES = {  # area, second moment and section modulus, for a depth and a wall
    "tube": lambda d, t: (pi * d * t, pi * d**3 * t / 8, pi * d**2 * t / 4),
    "box": lambda d, t: (3 * d * t, 5 * d**3 * t / 12, 5 * d**2 * t / 6),
    "tee": lambda d, t: (2 * d * t, 5 * d**3 * t / 24, 5 * d**2 * t / 18),
}


def boom_materials(x):
    """The cheapest boom of three lengths, each with its own material, depth and wall, and one shape."""
    density, modulus, allowable, price = np.array([MATERIALS[name] for name in x[:3]]).T
    depth, wall = np.array(x[4:7], dtype=float), np.array(x[7:], dtype=float)
    area, inertia, section = SHAPES[x[3]](depth, wall)
    mass = 2 * density * area
    moment = 2e4 * np.array([6, 4, 2]) + 9.81 * np.array([[1, 3, 5], [0, 1, 3], [0, 0, 1]]) @ mass
    sag = 2e4 * 8 / 3 * np.sum([19, 7, 1] / (modulus * inertia))
    slender = depth / wall / (1.7 * np.sqrt(modulus / allowable))
    return mass @ price, np.concatenate([moment / section / allowable, slender, [sag / 0.09]]) - 1


def _section(depth, weight):
    width, flange, web = 0.35 * depth + 0.03 * weight, 0.004 + 0.012 * depth * weight, 0.003 + 0.006 * depth
    area = 2 * width * flange + web * (depth - 2 * flange)
    inertia = (width * depth**3 - (width - web) * (depth - 2 * flange) ** 3) / 12
    return {"name": f"I{depth * 1e3:.0f}-{weight}", "A": area, "I": inertia, "W": 2 * inertia / depth}


SECTIONS = Catalog([_section(depth / 100, weight) for depth in range(16, 62, 4) for weight in (1, 2, 3, 4)])


def girder_catalog(x):
    """A girder over three spans, with one catalog row for each half span."""
    area, inertia, section = (np.array([row[key] for row in x]) for key in "AIW")
    lengths, load = np.repeat([3.0, 4.5, 3.5], 2), 4e4
    stiffness, forces, elements = np.zeros((14, 14)), np.zeros(14), []
    for i, a in enumerate(lengths):
        shape = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
        element = 2.1e11 * inertia[i] / a**3 * shape * np.outer([1, a, 1, a], [1, a, 1, a])
        share = -load * a * np.array([0.5, a / 12, 0.5, -a / 12])
        place = slice(2 * i, 2 * i + 4)
        stiffness[place, place] += element
        forces[place] += share
        elements.append((element, share, place))
    free, moved = np.arange(14) % 4 > 0, np.zeros(14)
    moved[free] = np.linalg.solve(stiffness[np.ix_(free, free)], forces[free])
    moments = np.array([(element @ moved[place] - share)[1::2] for element, share, place in elements])
    ratios = [abs(moments).T / section / 2.35e8, abs(moved[2::4]) / (lengths[::2] / 250)]
    return 7850 * area @ lengths, np.concatenate(ratios, axis=None) - 1


def tapered_beam(variables, entries):
    """A cantilever whose depth is linear between `variables` stations, with `entries` limits along it."""
    stations, places = np.linspace(0, 1, variables), (np.arange(entries - 1) + 0.5) / (entries - 1)

    def evaluate(x):
        depth = np.interp(places, stations, x)
        moment = (1 - places) * (1.5 + np.sin(9 * places))
        sag = np.mean(moment * (1 - places) / depth**3)
        return depth.mean(), np.append(moment / depth**2, sag / 0.36) - 1

    return [(0.1, 4.0)] * variables, evaluate


LOWER_NODES = [bound for i in range(4) for bound in ((775 - 250 * i, 1225 - 250 * i), (-225, 245))]
BOOM = [*[Choices(list(MATERIALS))] * 3, Choices(list(SHAPES)), *[(0.05, 0.6)] * 3, *[(0.002, 0.02)] * 3]

PROBLEMS = {
    "truss18_shape": ([(2, 22)] * 4 + LOWER_NODES, truss18_shape, 4505.92),
    "bridge_shape": ([(1e-4, 2e-2)] * 4 + [(-1.5, 1.5), (-2, 3)] * 3, bridge_shape, 1292.8675),
    "boom_materials": (BOOM, boom_materials, 250.29616),
    "girder_catalog": ([SECTIONS] * 6, girder_catalog, 1078.2426),
    "tapered_beam": (*tapered_beam(30, 1000), 0.94786728),
}
