"""Black boxes that smooth models suit badly: pass-or-fail limits, frequent failures, whole teeth, many sizes.

Each entry of `PROBLEMS` holds the bounds, the function, and the best objective known.
"""

import zlib

import numpy as np

from apopt.problem.space import Integer
from benchmarks.problems import structures, trusses


def _crashes(x):
    """At one design in four, with no pattern."""
    return zlib.crc32(np.asarray(x, dtype=float).tobytes()) % 4 == 0


def truss25_flaky(x, truss=trusses.load("truss25")):  # noqa: B008
    """The stresses are reported only as a verdict."""
    f, g = truss.evaluate(x)
    return None if _crashes(x) else (f, np.append(g[100:], float(g[:100].max() > 0)))


def beam_flaky(x):
    """A cantilever of three rectangles. Its stresses are numbers; its sag and its slenderness, verdicts."""
    width, depth = np.reshape(x, (2, 3))
    stress = 6 * 5e4 * np.array([300, 200, 100]) / (width * depth**2) / 14000
    sag = 5e4 * 1e6 / 3 / 2e7 * np.sum([19, 7, 1] / (width * depth**3 / 12)) / 0.8
    verdicts = [float(sag > 1), float((depth > 20 * width).any())]
    return None if _crashes(x) else (100 * width @ depth, np.append(stress - 1, verdicts))


def gears_two(teeth):
    """The fewest teeth in two stages that give a ratio to within 0.01%."""
    a, b, c, d = teeth
    error = b * d / (a * c) / 6.931 - 1
    return a + b + c + d, [error / 1e-4 - 1, -error / 1e-4 - 1]


def gears_three(teeth):
    """The lightest three stages that give a ratio to within 0.003%, with pinions to suit their torques."""
    pinions, wheels = np.array(teeth[::2], dtype=float), np.array(teeth[1::2], dtype=float)
    ratios = np.cumprod(wheels / pinions)
    error = ratios[-1] / 31.4159 - 1
    bending = 11 * np.append(1, ratios[:2]) ** 0.25 / pinions
    return pinions @ pinions + wheels @ wheels, [error / 3e-5 - 1, -error / 3e-5 - 1, *(bending - 1)]


def linkage(x):
    """A four-bar linkage whose rocker should follow a parabola. Most lengths cannot be assembled."""
    crank, coupler, rocker, start, offset = x
    turn = np.linspace(0, 1, 12)
    pin = crank * np.exp(1j * (start + 2.6 * turn)) - 1
    cosine = (abs(pin) ** 2 + rocker**2 - coupler**2) / (2 * abs(pin) * rocker)
    if abs(cosine).max() >= 1:
        return None
    angle = np.unwrap(np.angle(-pin)) + np.pi - np.arccos(cosine)
    transmission = (coupler**2 + rocker**2 - abs(pin) ** 2) / (2 * coupler * rocker)
    error = angle - offset - 1.1 * turn**2
    return np.sqrt(np.mean(error**2)), abs(transmission) / np.cos(np.radians(40)) - 1


LINKS = [(0.1, 1.5), (0.2, 2.5), (0.2, 2.5), (-1.0, 2.0), (0.0, 3.0)]

PROBLEMS = {
    "truss25_flaky": (trusses.load("truss25").bounds, truss25_flaky, trusses.load("truss25").best_weight),
    "beam_flaky": ([(1, 5)] * 3 + [(20, 70)] * 3, beam_flaky, 32978.25),
    "gears_two": ([Integer(12, 60)] * 4, gears_two, 120),
    "gears_three": ([Integer(12, 40), Integer(20, 90)] * 3, gears_three, 8154),
    "linkage": (LINKS, linkage, 0.0258286),
    "tapered_beam120": (*structures.tapered_beam(120, 600), 0.9478416),
}
