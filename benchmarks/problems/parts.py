"""Further parts and processes: panels, shafts, springs, a laminate, a dome and a chemical plant.

Each entry of `PROBLEMS` holds the bounds, the function, and the best objective known.
"""

from math import cos, log, pi, sin, sqrt

import numpy as np

from apopt.problem.space import Choices, Integer, Stepped


def side_impact(x):
    """Seven panel thicknesses of a car, under fitted responses of a crash dummy."""
    a, b, c, d, e, f, g = x
    ratios = [
        1.16 - 0.3717 * b * d - 0.0092928 * c,
        (0.261 - 0.0159 * a * b - 0.06486 * a - 0.019 * b * g + 0.0144 * c * e + 0.0154464 * f) / 0.32,
        (0.74 - 0.61 * b - 0.031296 * c - 0.031872 * g + 0.227 * b * b) / 0.32,
        (28.98 + 3.818 * c - 4.2 * a * b + 1.27296 * f - 2.68065 * g) / 32,
        (33.86 + 2.95 * c - 5.057 * a * b - 3.795 * b - 3.4431 * g + 1.45728) / 32,
        (46.36 - 9.9 * b - 4.4505 * a) / 32,
        (4.72 - 0.5 * d - 0.19 * b * c) / 4,
        (10.58 - 0.674 * a * b - 0.67275 * b) / 9.9,
        (16.45 - 0.489 * c * g - 0.843 * e * f) / 15.7,
    ]
    return 1.98 + np.dot([4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73], x), np.array(ratios) - 1


def disc_spring(x):
    """A Belleville washer."""
    outer, inner, thickness, height = x
    if outer <= inner:
        return None
    ratio, slender = outer / inner, height / thickness
    k = 6 / (pi * log(ratio))
    alpha, beta, gamma = k * (1 - 1 / ratio) ** 2, k * ((ratio - 1) / log(ratio) - 1), k * (ratio - 1) / 2
    scale = 4 * 30e6 * 0.2 / (0.91 * alpha * outer**2)
    stress = scale * (beta * (height - 0.1) + gamma * thickness)
    load = scale * ((height - 0.1) * (height - 0.2) * thickness + thickness**3)
    travel = height * np.interp(slender, [1.4, 1.6, 1.8, 2.0, 2.4, 2.8], [1, 0.77, 0.66, 0.6, 0.53, 0.5])
    g = [stress - 2e5, 5400 - load, 0.2 - travel, height + thickness - 2, height / (outer - inner) - 0.3]
    return 0.07075 * pi * (outer**2 - inner**2) * thickness, g


def piston_lever(x):
    """The least oil that lifts a lever through 45 degrees."""
    height, base, bore, arm = x
    s = c = sqrt(0.5)
    first, last = sqrt((arm - base) ** 2 + height**2), sqrt((arm * s + height) ** 2 + (base - arm * c) ** 2)
    moment = abs(-arm * (arm * s + height) + height * (base - arm * c)) / first * pi * 1500 * bore**2 / 4
    g = [1e4 * 240 * c - moment, 1e4 * (240 - arm) - 1.8e6, 1.2 * (last - first) - first, bore / 2 - base]
    return pi * bore**2 * (last - first) / 4, g


def concrete_beam(x):
    steel, width, depth = x
    return 29.4 * steel + 0.6 * width * depth, [
        width / depth - 4,
        180 + 7.375 * steel**2 / depth - steel * width,
    ]


def stiffened_panel(x):
    """A blade-stiffened plate in compression, whose three buckling modes interact."""
    skin, blade, height, count = x
    pitch = 1200 / count
    area = pitch * skin + blade * height
    centre = blade * height**2 / 2 / area
    inertia = blade * height**3 / 3 + pitch * skin**3 / 12 - area * centre**2
    stress = 900 * pitch / area
    critical = [
        pi**2 * 7e4 * inertia / area / 900**2,
        25.3e4 * (skin / pitch) ** 2,
        2.7e4 * (blade / height) ** 2,
    ]
    ratios = stress / np.array([*critical, 320])
    return 2.8e-6 * 900 * count * area, [*(ratios - 1), ratios[0] ** 2 + ratios[1] ** 2 - 1.3]


def sandwich(x):
    """A strip with two faces and a foam core, whose density is chosen too."""
    top, bottom, core, density = x
    modulus, shear, strength = 0.9 * density**1.05, 0.02 * density**1.6, 0.004 * density**1.2
    depth = core + (top + bottom) / 2
    moment, force = 0.02 * 2000**2 / 8, 0.02 * 1000
    bending = 7e4 * top * bottom * depth**2 / (top + bottom)
    sag = 5 * 0.02 * 2000**4 / (384 * bending) + moment * core / (shear * depth**2)
    upper, wrinkling = moment / depth / top, 0.5 * (7e4 * modulus * shear) ** (1 / 3)
    ratios = [
        upper / 200,
        moment / depth / bottom / 260,
        upper / wrinkling,
        force / depth / strength,
        sag / 20,
    ]
    return 2.7 * (top + bottom) + density * core / 1000, np.array(ratios) - 1


def laminate(x):
    """The wall of a pressure pipe under axial load and torque: three pairs of plies, by Tsai-Hill."""
    ply = np.array([[139e3, 2.7e3, 0], [2.7e3, 9e3, 0], [0, 0, 7.1e3]])
    turns, thickness = [], np.repeat(x[3:], 2) / 2
    for angle in np.radians(np.outer(x[:3], [1, -1]).ravel()):
        c, s = cos(angle), sin(angle)
        turns.append([[c * c, s * s, c * s], [s * s, c * c, -c * s], [-2 * c * s, 2 * c * s, c * c - s * s]])
    turns = np.array(turns)
    stiffness = np.einsum("k,kai,ab,kbj->ij", thickness, turns, ply, turns)
    strains = np.linalg.solve(stiffness, np.array([[900, 1800, 0], [2200, 0, 500]]).T)
    along, across, shear = np.moveaxis(ply @ turns @ strains, 1, 0)
    failure = (along**2 - along * across) / 1450**2 + (across / 52) ** 2 + (shear / 93) ** 2
    return sum(x[3:]), failure.ravel() - 1


def drive_shaft(x):
    """A hollow shaft in three lengths with one bore, under fatigue, twist and whirl limits."""
    outer, bore, fillet = np.array(x[:3]), x[3], x[4]
    if (outer <= bore).any():
        return None
    lengths, polar = np.array([300, 500, 300]), pi * (outer**4 - bore**4) / 32
    notch = 1 + 0.35 * np.sqrt(np.abs(outer - outer[1]) / fillet + 0.01)
    stress = np.hypot(2 * notch * np.array([6e5, 1.1e6, 4e5]), sqrt(3) * 1.5e6) * outer / (2 * polar)
    mass = 7.85e-6 * pi / 4 * (outer**2 - bore**2) @ lengths + 0.004 * fillet**2
    whirl = sqrt(1e3 / ((12 + mass / 2) * np.sum(np.array([4.5e6, 1.9e7, 4.5e6]) / (1.05e5 * polar))))
    ratios = [*stress / 110, 1.5e6 * np.sum(lengths / polar) / 8e4 / 0.02, 520 / whirl]
    return mass, np.array([*ratios, *(outer / (outer - bore) / 8)]) - 1


def flywheel(x):
    """The most energy in a disc of a given mass, with eight thicknesses from hub to rim."""
    radii = np.linspace(0.03, 0.3, 41)
    middle, step = (radii[1:] + radii[:-1]) / 2, radii[1] - radii[0]
    volume = 2 * pi * middle * step * np.interp(middle, np.linspace(0.03, 0.3, 8), x)
    strain = np.zeros((40, 2, 41))
    for i in range(40):
        strain[i, :, i : i + 2] = [[-1 / step, 1 / step], [0.5 / middle[i]] * 2]
    stress = 2.3e11 * np.array([[1, 0.3], [0.3, 1]]) @ strain
    force = np.einsum("e,ei->i", 7850 * 1100**2 * middle**2 * volume, strain[:, 1])
    radial, hoop = (stress @ np.linalg.solve(np.einsum("e,eai,eaj->ij", volume, strain, stress), force)).T
    mises = np.sqrt(radial**2 - radial * hoop + hoop**2)
    return -7850 * volume @ middle**2, np.append(mises / 4.5e8, 7850 * volume.sum() / 60) - 1


def dome(x):
    """A lattice dome of 24 bars: four areas, and the heights and radius of its crown and ring."""
    angles = np.arange(6) * pi / 3
    ring = np.column_stack([x[6] * np.cos(angles), x[6] * np.sin(angles), np.full(6, x[5])])
    feet = np.column_stack([10 * np.cos(angles + pi / 6), 10 * np.sin(angles + pi / 6), np.zeros(6)])
    nodes = np.vstack([[0, 0, x[4]], ring, feet])
    ends = np.array([(1 + i, j) for i in range(6) for j in (0, 1 + (i + 1) % 6, 7 + i, 7 + (i - 1) % 6)])
    area, spans = np.tile(x[:4], 6), nodes[ends[:, 1]] - nodes[ends[:, 0]]
    length, stretch = np.linalg.norm(spans, axis=1), np.zeros((24, 13, 3))
    stretch[np.arange(24)[:, None], ends] = (spans / length[:, None])[:, None] * [[-1], [1]]
    stretch, loads = stretch[:, :7].reshape(24, 21), np.zeros((2, 7, 3))
    loads[0, :, 2], loads[1, :, 2], loads[1, :, 0] = -6e4, -2e4, 2.5e4
    moved = np.linalg.solve((stretch.T * (2.1e11 * area / length)) @ stretch, loads.reshape(2, 21).T)
    stress = 2.1e11 * (stretch @ moved).T / length
    ratios = [abs(stress) / 1.6e8, -stress * length**2 / (2.1e11 * 8 * area), abs(moved) / 0.02]
    return 7850 * area @ length, np.concatenate(ratios, axis=None) - 1


def isolator(x):
    """Two masses on springs and dampers: the least mean response, with a cap at each of 60 frequencies."""
    mass, mount, spring, mount_damping, damping = x
    s = 1j * np.geomspace(3, 60, 60)
    base, link = mount + mount_damping * s, spring + damping * s
    follows = link / (link + mass * s**2)
    response = np.abs(base / (base + 100 * s**2 + link * (1 - follows)))
    travel = response * np.abs(1 - follows)
    return response[35:].mean() + mass / 100, np.concatenate([response / 2.5, travel / 4, [3e4 / mount]]) - 1


def gear_pair(x):
    """A helical gear pair, against tooth bending and pitting."""
    module, teeth, face, helix = x
    pitch = module * teeth / cos(helix)
    force, overlap = 2 * 4e5 / pitch, face * sin(helix) / (pi * module)
    bending = force / (face * module * (0.484 - 2.87 / (teeth / cos(helix) ** 3)))
    contact = 470 * sqrt(cos(helix)) * sqrt(force * 4.5 / (3.5 * face * pitch))
    g = [
        bending - 200,
        contact - 1000,
        face - 1.1 * pitch,
        1 - overlap,
        force * sin(helix) / cos(helix) - 3500,
    ]
    return 7.85e-6 * pi / 4 * face * pitch**2 * (1 + 3.5**2), g


def column(x):
    """A welded I-column: flexural and local buckling, with a section's four dimensions."""
    depth, width, web, flange = x
    area = 2 * width * flange + depth * web
    inertias = np.array(
        [web * depth**3 / 12 + width * flange * (depth + flange) ** 2 / 2, flange * width**3 / 6]
    )
    slender = np.sqrt(355 * area * np.array([9000, 4500]) ** 2 / (pi**2 * 2.1e5 * inertias))
    phi = 0.5 * (1 + np.array([0.34, 0.49]) * (slender - 0.2) + slender**2)
    reduction = np.minimum(1 / (phi + np.sqrt(phi**2 - slender**2)), 1)
    bending = np.array([1, 0.6]) * 1.2e8 * (depth / 2 + flange) / inertias[0]
    ratios = [*(1.8e6 / area / reduction + bending) / 355, depth / web / 34, width / flange / 22.8]
    return area, np.array(ratios) - 1


def alkylation(x):
    """The profit of a refinery unit, with one balance as an equality."""
    feed, recycle, acid, product, strength, octane, ratio = x
    makeup, dilution = 1.22 * product - feed, 1000 * acid * (98 - strength) / (product * strength)
    performance = 3 * octane - 133
    fitted = np.array(
        [
            feed * (1.12 + 0.13167 * ratio - 0.00667 * ratio**2) / product,
            (86.35 + 1.098 * ratio - 0.038 * ratio**2 + 0.325 * (strength - 89)) / octane,
            (35.82 - 0.222 * performance) / dilution,
        ]
    )
    cost = 5.04 * feed + 0.035 * recycle + 10 * acid + 3.36 * makeup - 0.063 * product * octane
    g = [*(abs(fitted - 1) - [0.01, 0.01, 0.1]), makeup / 2000 - 1, -makeup / 2000]
    return cost, g, [(recycle + makeup) / (feed * ratio) - 1]


CAR = [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)]
REBAR = Choices([6, 6.16, 6.32, 6.6, 7, 7.11, 7.2, 7.8, 7.9, 8, 8.4])
MODULES = Choices([1.5, 2, 2.5, 3, 4, 5, 6])
PLANT = [(500, 2000), (1000, 16000), (10, 120), (1000, 5000), (85, 93), (90, 95), (3, 12)]
PLATES = [Stepped(150, 700, 10), Stepped(100, 500, 10), *[Choices([6, 8, 10, 12, 15, 20, 25, 30])] * 2]

PROBLEMS = {
    "side_impact": (CAR, side_impact, 23.585658),
    "disc_spring": ([(5, 12.01), (5, 12), (0.01, 0.6), (0.05, 0.5)], disc_spring, 1.9796748),
    "piston_lever": ([(0.05, 500)] * 2 + [(0.05, 120), (0.05, 120)], piston_lever, 8.4126983),
    "concrete_beam": ([REBAR, Integer(28, 40), (5, 10)], concrete_beam, 359.208),
    "stiffened_panel": ([(0.5, 10), (0.5, 10), (10, 100), Integer(3, 40)], stiffened_panel, 14.779917),
    "sandwich": ([(0.2, 5), (0.2, 5), (10, 150), (30, 300)], sandwich, 8.4501175),
    "laminate": ([(0, 90)] * 3 + [(0.1, 8)] * 3, laminate, 5.5285006),
    "drive_shaft": ([(30, 120)] * 3 + [(0, 80), (0.5, 10)], drive_shaft, 8.5430141),
    "flywheel": ([(0.005, 0.15)] * 8, flywheel, -3.5543504),
    "dome": ([(1e-4, 1e-2)] * 4 + [(2, 9), (1, 7), (2, 8)], dome, 1287.2582),
    "isolator": ([(1, 40), (1e4, 2e5), (100, 3e4), (10, 3000), (1, 1000)], isolator, 0.70960644),
    "gear_pair": ([MODULES, Integer(17, 60), (15, 120), (0.1, 0.6)], gear_pair, 17.720847),
    "column": ([(150, 700), (100, 500), (4, 30), (4, 40)], column, 9783.6664),
    "column_plates": (PLATES, column, 10560.0),
    "alkylation": (PLANT, alkylation, -1657.1485),
}
