"""The cross-sections that the property cards of bars and beams give. Nastran's I1 is `iz`, and I2 is `iy`."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card
from apopt.structure.sections import Section, Wall, box, open_section, rectangle, tube

BAR_PROPERTIES = ("PBAR", "PBARL", "PBEAM", "PBEAML")
_ALIKE = 0.02


def _stack(*layers: tuple[float, float, float]) -> Section:
    """Walls from the bottom up: each one's height, and the z of its left and right faces."""
    tops = np.cumsum([0, *(height for height, _, _ in layers)])
    return open_section([Wall(tops[i], tops[i + 1], *layer[1:]) for i, layer in enumerate(layers)])


def _centred(*layers: tuple[float, float]) -> Section:
    return _stack(*((height, -width / 2, width / 2) for height, width in layers))


def _row(*layers: tuple[float, float, float]) -> Section:
    """Walls from the left: each one's width, and the y of its lower and upper faces."""
    rights = np.cumsum([0, *(width for width, _, _ in layers)])
    return open_section([Wall(*layer[1:], rights[i], rights[i + 1]) for i, layer in enumerate(layers)])


def _channel(width: float, height: float, web: float, flange: float) -> Section:
    return _stack((flange, 0, width), (height - 2 * flange, 0, web), (flange, 0, width))


def _hat(height: float, t: float, width: float, brim: float) -> Section:
    side = (t, 0, height)
    return _row((brim, 0, t), side, (width - 2 * t, height - t, height), side, (brim, 0, t))


def _hexagon(inset: float, width: float, height: float) -> Section:
    """Its torsion and shear are taken as those of an ellipse with the same area and inertias."""
    flat, area = width - 2 * inset, (width - inset) * height
    iz = height**3 * (flat / 12 + inset / 24)
    iy = height * (flat**3 / 12 + inset**3 / 18 + inset * (flat / 2 + inset / 3) ** 2)
    j = area**4 / (40 * (iy + iz))
    corners = [(y * height / 2, z * flat / 2) for y in (1, -1) for z in (1, -1)]
    points = np.array([*corners, (0, width / 2), (0, -width / 2)])
    twist = 2.2 / (area * min(width, height) / 2)
    return Section(
        area, iy, iz, 0, j, points, np.array([[0, 0, twist]] * 4 + [[1.5 / area, 1.5 / area, twist]] * 2)
    )


SHAPES: dict[str, Callable[..., Section]] = {
    "ROD": lambda r: tube(r),
    "TUBE": lambda outer, inner: tube(outer, inner),
    "TUBE2": lambda r, t: tube(r, r - t),
    "BAR": lambda b, h: rectangle(h, b),
    "BOX": lambda b, h, flange, web: box(h, b, flange, flange, web, web),
    "BOX1": lambda b, h, top, bottom, right, left: box(h, b, top, bottom, right, left),
    "I": lambda h, b1, b2, web, t1, t2: _centred((t1, b1), (h - t1 - t2, web), (t2, b2)),
    "I1": lambda b, web, clear, h: _centred(
        ((h - clear) / 2, b + web), (clear, web), ((h - clear) / 2, b + web)
    ),
    "T": lambda b, h, flange, web: _centred((h - flange, web), (flange, b)),
    "T1": lambda h, b, flange, web: _row((b, -web / 2, web / 2), (flange, -h / 2, h / 2)),
    "T2": lambda b, h, flange, web: _centred((flange, b), (h - flange, web)),
    "H": lambda b, both, h, web: _row(
        (both / 2, -h / 2, h / 2), (b, -web / 2, web / 2), (both / 2, -h / 2, h / 2)
    ),
    "CROSS": lambda b, web, h, t: _row((b / 2, -t / 2, t / 2), (web, -h / 2, h / 2), (b / 2, -t / 2, t / 2)),
    "CHAN": _channel,
    "CHAN1": lambda b, web, clear, h: _channel(b + web, h, web, (h - clear) / 2),
    "CHAN2": lambda side, base, h, b: _row((side, 0, h), (b - 2 * side, 0, base), (side, 0, h)),
    "L": lambda b, h, base, upright: _stack((base, 0, b), (h - base, 0, upright)),
    "Z": lambda b, web, clear, h: _stack(
        ((h - clear) / 2, 0, b + web), (clear, 0, web), ((h - clear) / 2, -b, web)
    ),
    "HAT": _hat,
    "HEXA": _hexagon,
}
"""Nastran's library. Each takes DIM1, DIM2 and so on."""


def dimension_count(card: Card) -> int:
    """Of a PBARL or PBEAML."""
    if card.text(3) not in SHAPES:
        raise InputError(
            f"{card.place}: apopt does not know the section '{card.text(3)}' of {card.name} {card.text(0)}. "
            f"Use a PBAR, or one of {', '.join(SHAPES)}"
        )
    return SHAPES[card.text(3)].__code__.co_argcount


def section(card: Card) -> Section:
    """Of a beam, that at end A."""
    if card.name in ("PBAR", "PBEAM"):
        return _stated(card)
    sizes = [card.number(8 + index) for index in range(dimension_count(card))]
    try:
        with np.errstate(all="ignore"):
            found = _built(card.text(3), *sizes)
        if min(found.area, found.iy, found.iz, found.j) > 0 and min(sizes) >= 0:
            return found
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(
        f"{card.place}: the dimensions of {card.name} {card.text(0)} make no {card.text(3)} section. "
        "Each must be above zero, and the walls must fit inside it"
    )


@lru_cache(4096)
def _built(name: str, *sizes: float) -> Section:
    return SHAPES[name](*sizes)


def mean_area(card: Card) -> float:
    """Along a beam, whose section may change from station to station."""
    areas = {0.0: section(card).area}
    for start in stations(card):
        if card.name == "PBEAML":
            sizes = (card.number(start + 2 + i) or card.number(8 + i) for i in range(dimension_count(card)))
            areas[card.number(start + 1) or 1.0] = _built(card.text(3), *sizes).area
        elif card.text(start + 2):
            areas[card.number(start + 1) or 1.0] = card.number(start + 2)
    return _mean_along(areas)


def added_mass(card: Card) -> float:
    """NSM: for each unit of length, and the mean along a beam. A blank at a station is that of end A."""
    index = {"PBAR": 6, "PBEAM": 7}.get(card.name) or 8 + dimension_count(card)
    given, offset = {0.0: card.number(index)}, 7 if card.name == "PBEAM" else index - 6
    for start in (start for start in stations(card) if card.text(start + offset)):
        given[card.number(start + 1) or 1.0] = card.number(start + offset)
    return _mean_along(given)


def stations(card: Card) -> list[int]:
    """The first field of each of a beam's further sections."""
    is_beam = card.name.startswith("PBEAM")
    return [i for i in range(8, len(card.fields)) if is_beam and card.text(i) in ("YES", "YESA", "NO")]


def _mean_along(values: dict[float, float]) -> float:
    """Of values by their places from 0 to 1. Without one at the far end, that is the near end's."""
    places, given = np.array(sorted(({1.0: values[0.0]} | values).items())).T
    return float(np.diff(places) @ (given[1:] + given[:-1]) / 2)


def is_stated(card: Card) -> bool:
    """Whether it has only the points that the deck gives, with no shape from which shear could be had."""
    return card.name in ("PBAR", "PBEAM") and not section(card).is_round


def _stated(card: Card) -> Section:
    """Numbers that only a round bar or pipe has are taken for one."""
    area, iz, iy = map(card.number, (2, 3, 4))
    iyz, j = map(card.number, (18, 5) if card.name == "PBAR" else (5, 6))
    has_points = card.name == "PBAR" or not card.text(8).isalpha()
    points = np.reshape([card.number(index) if has_points else 0.0 for index in range(8, 16)], (4, 2))
    radius = float(np.hypot(*points.T).max())
    if radius and 0 < area < (1 + _ALIKE) * np.pi * radius**2:
        round_ = tube(radius, np.sqrt(max(radius**2 - area / np.pi, 0)))
        if np.allclose([iy, iz, (j or 2 * iy) / 2], round_.iy, _ALIKE, 0) and not iyz:
            return Section(area, iy, iz, 0, j, round_.points, round_.shear, is_round=True)
    return Section(area, iy, iz, iyz, j, points, np.zeros((4, 3)))
