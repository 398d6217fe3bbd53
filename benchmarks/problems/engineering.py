"""Machine elements and beams from the design literature, in the forms in which they are usually written.

Some limits are ratios and some are raw differences, as a user's would be. Each entry of `PROBLEMS` holds
the bounds, the function, and the best objective known.
"""

from math import asin, exp, log, log10, pi, sqrt

import numpy as np

from apopt.problem.space import Choices, Integer, Stepped


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    sag, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, [1 - sag, shear - 1, 1 - surge, (wire + coil) / 1.5 - 1]


def coil_spring(x):
    turns, coil, wire = x
    index = coil / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    rate = 11.5e6 * wire**4 / (8 * turns * coil**3)
    free_length = 1000 / rate + 1.05 * (turns + 2) * wire
    g = [8000 * wahl * coil / (pi * wire**3) - 189000, free_length - 14, coil + wire - 3, 3 - index]
    return pi**2 * coil * wire**2 * (turns + 2) / 4, [*g, 300 / rate - 6, 1.25 - 700 / rate]


def welded_beam(x):
    weld, length, depth, width = x
    radius = sqrt(length**2 + (weld + depth) ** 2) / 2
    polar = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
    direct, twist = 6000 / (sqrt(2) * weld * length), 6000 * (14 + length / 2) * radius / polar
    shear = sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * 30e6 * depth * width**3 / (6 * 196) * (1 - depth / 28 * sqrt(30 / 48))
    bar = 0.04811 * depth * width * (14 + length)
    g = [shear - 13600, 504000 / (width * depth**2) - 30000, weld - width, 0.10471 * weld**2 + bar - 5]
    g += [0.125 - weld, 2.1952 / (depth**3 * width) - 0.25, 6000 - buckling]
    return 1.10471 * weld**2 * length + bar, g


def vessel(x):
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1296000 - volume]


def speed_reducer(x):
    face, module, teeth, span1, span2, d1, d2 = x
    pitch = module * teeth
    f = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    f += 7.4777 * (d1**3 + d2**3) - 1.508 * face * (d1**2 + d2**2) + 0.7854 * (span1 * d1**2 + span2 * d2**2)
    ratios = [27 / (face * module * pitch), 397.5 / (face * pitch**2), pitch / 40, 5 * module / face]
    ratios += [1.93 * span1**3 / (pitch * d1**4), 1.93 * span2**3 / (pitch * d2**4), face / (12 * module)]
    ratios += [sqrt((745 * span1 / pitch) ** 2 + 16.9e6) / (110 * d1**3), (1.5 * d1 + 1.9) / span1]
    ratios += [sqrt((745 * span2 / pitch) ** 2 + 157.5e6) / (85 * d2**3), (1.1 * d2 + 1.9) / span2]
    return f, np.array(ratios) - 1


def gear_train(x):
    """The fewest teeth that give a ratio within 0.1% of 6.931."""
    error = x[2] * x[3] / (x[0] * x[1]) / 6.931 - 1
    return sum(x), [error - 1e-3, -error - 1e-3]


def cantilever(x):
    return 0.0624 * sum(x), [np.dot([61, 37, 19, 7, 1], np.asarray(x, float) ** -3) - 1]


def stepped_beam(x):
    width, depth = np.asarray(x, dtype=float).reshape(2, -1)
    stress = 6 * 50000 * np.arange(500, 0, -100) / (width * depth**2)
    sag = 50000 * 1e6 / (3 * 2e7) * np.dot([61, 37, 19, 7, 1], 12 / (width * depth**3))
    return 100 * width @ depth, [*(stress / 14000 - 1), sag / 2.7 - 1, *(depth - 20 * width)]


def i_beam(x):
    depth, width, web, flange = x
    clear = depth - 2 * flange
    strong = web * clear**3 + 2 * width * flange * (4 * flange**2 + 3 * depth * clear)
    stress = 180000 * depth / strong + 15000 * width / (clear * web**3 + 2 * flange * width**3)
    return 60000 / strong, [2 * width * flange + web * clear - 300, stress - 6]


def three_bars(x):
    outer, middle = x
    shared = sqrt(2) * outer**2 + 2 * outer * middle
    if shared == 0:
        return None
    stresses = np.array(
        [(sqrt(2) * outer + middle) / shared, middle / shared, 1 / (outer + sqrt(2) * middle)]
    )
    return 100 * (2 * sqrt(2) * outer + middle), 2 * stresses - 2


def bulkhead(x):
    width, depth, length, plate = x
    span = width + sqrt(abs(length**2 - depth**2))
    g = [8.94 * span - plate * depth * (0.4 * width + length / 6)]
    g += [2.2 * (8.94 * span) ** (4 / 3) - plate * depth**2 * (0.2 * width + length / 12)]
    g += [0.0156 * width + 0.15 - plate, 0.0156 * length + 0.15 - plate, 1.05 - plate, depth - length]
    return 5.885 * plate * (width + length) / span, g


def thrust_bearing(x):
    radius, recess, viscosity, flow = x
    if radius <= recess:
        return None
    heating = 2 * (10 ** ((log10(log10(8.122e6 * viscosity + 0.8)) - 10.04) / -3.55) - 560)
    friction = 9336 * flow * 0.0307 * 0.5 * heating
    film = (25 * pi) ** 2 * 2 * pi * viscosity / friction * (radius**4 - recess**4) / 4
    pressure = 6 * viscosity * flow / (pi * film**3) * log(radius / recess)
    area = pi * (radius**2 - recess**2)
    load = pressure * area / (2 * log(radius / recess))
    g = [101000 - load, pressure - 1000, heating - 50, 0.001 - film, load / area - 5000]
    g += [0.0307 / (386.4 * pressure) * (flow / (2 * pi * radius * film)) ** 2 - 0.001]
    return (flow * pressure / 0.7 + friction) / 12, g


def clutch(x):
    inner, outer, disc, force, faces = x
    if outer <= inner:
        return None
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    torque, pressure = force * faces * cubes / squares / 3000, force / (pi * squares)
    speed, stopping = pi * 250 * cubes / squares / 45000, 55 * pi * 250 / (30 * (torque + 3))
    g = [20 + inner - outer, (faces + 1) * (disc + 0.5) - 30, pressure - 1, pressure * speed - 10]
    return pi * squares * disc * (faces + 1) * 7.8e-6, [*g, speed - 10, stopping - 15, 60 - torque]


def pulley(x):
    """A step-cone pulley whose four steps must take the same belt."""
    diameters, width = np.array(x[:4]) / 1000, x[4] / 1000
    speeds = np.array([750, 450, 250, 150])
    ratio = speeds / 350
    belt = pi * diameters / 2 * (1 + ratio) + (ratio - 1) ** 2 * diameters**2 / 12 + 6
    grip = np.array([exp(0.35 * (pi - 2 * asin(s))) for s in (ratio - 1) * diameters / 6])
    power = 1.75e6 * 0.008 * width * (1 - 1 / grip) * pi * diameters * speeds / 60
    weight = 7200 * width * pi / 4 * diameters**2 @ (1 + ratio**2)
    return weight, [*(2 - grip), *(0.75 * 745.6998 - power)], belt[0] - belt[1:]


WIRES = [0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5]
PLATE = Stepped(0.0625, 6.1875, 0.0625)
REDUCER = [(2.6, 3.6), (0.7, 0.8), Integer(17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
WIDTHS = [Integer(1, 5), *[Choices([2.4, 2.6, 2.8, 3.1])] * 2, (1, 5), (1, 5)]
DEPTHS = [Integer(30, 65), *[Choices([45, 50, 55, 60])] * 2, (30, 65), (30, 65)]
CLUTCH = [Integer(60, 80), Integer(90, 110), Stepped(1, 3, 0.5), Stepped(600, 1000, 10), Integer(2, 9)]

PROBLEMS = {
    "spring": ([(0.05, 2), (0.25, 1.3), (2, 15)], spring, 0.012665233),
    "coil_spring": ([Integer(1, 70), (0.6, 3), Choices(WIRES)], coil_spring, 2.6585592),
    "welded_beam": ([(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], welded_beam, 1.7248523),
    "vessel": ([(0, 99), (0, 99), (10, 200), (10, 200)], vessel, 5885.3328),
    "vessel_plates": ([PLATE, PLATE, (10, 200), (10, 200)], vessel, 6059.7143),
    "speed_reducer": (REDUCER, speed_reducer, 2994.4711),
    "gear_train": ([Integer(12, 60)] * 4, gear_train, 95),
    "cantilever": ([(0.01, 100)] * 5, cantilever, 1.3399564),
    "stepped_beam": ([(1, 5)] * 5 + [(30, 65)] * 5, stepped_beam, 63108.748),
    "stepped_beam_mixed": (WIDTHS + DEPTHS, stepped_beam, 64578.194),
    "i_beam": ([(10, 80), (10, 50), (0.9, 5), (0.9, 5)], i_beam, 0.013074119),
    "three_bars": ([(0, 1)] * 2, three_bars, 263.89584),
    "bulkhead": ([(1, 100)] * 3 + [(0, 5)], bulkhead, 6.8429580),
    "thrust_bearing": ([(1, 16), (1, 16), (1e-6, 16e-6), (1, 16)], thrust_bearing, 1625.4428),
    "clutch": (CLUTCH, clutch, 0.31365661),
    "pulley": ([(1, 60), (1, 60), (1, 90), (1, 90), (1, 90)], pulley, 16.069869),
}
