"""The built-in catalogs. docs/reference/sections.md gives their sources."""

import csv
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from apopt.steel import geometry
from apopt.steel.geometry import DIMENSIONS, Properties
from apopt.steel.units import LENGTH, LENGTHS, MASSES, POUND, Units

LIBRARIES = ("aisc", "eu")
_Entry = tuple[dict[str, str], Properties, float]
"""The words of a row; its properties in millimetres; its mass in kg/mm."""


@cache
def library(name: str, units: Units) -> tuple[dict[str, Any], ...]:
    """Its rows, in these units. `mass` is that of a unit of length."""
    return tuple(
        words
        | {key: _short(value / units.size(DIMENSIONS[key])) for key, value in properties.items()}
        | {"mass": _short(mass * units.size(LENGTH) / MASSES[units.mass])}
        for words, properties, mass in (_aisc() if name == "aisc" else _eu())
    )


def _short(value: float) -> float:
    """Without the noise of a conversion, so that a section of 400 mm passes `h <= 0.4`."""
    return float(f"{value:.10g}")


def _table(name: str) -> list[dict[str, str]]:
    text = (Path(__file__).parent / "tables" / f"{name}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))


def _words(name: str, family: str, shape: str, hollow: str) -> dict[str, str]:
    return {"name": name, "family": family, "shape": shape, "finish": "rolled" if shape == "I" else hollow}


def _aisc() -> Iterator[_Entry]:
    for row in _table("aisc"):
        properties = {key: float(row[key]) * LENGTHS["in"] ** power for key, (_, power) in DIMENSIONS.items()}
        words = _words(row["name"], row["family"], row["shape"], "cold")
        yield words, properties, float(row["mass"]) * POUND / LENGTHS["ft"]


def _eu() -> Iterator[_Entry]:
    def entry(name: str, shape: str, properties: Properties) -> _Entry:
        rounded = {key: float(f"{value:.6g}") for key, value in properties.items()}
        return _words(name, name[:3], shape, "hot"), rounded, rounded["A"] * geometry.DENSITY

    for row in _table("eu_rolled"):
        name = row.pop("name")
        yield entry(name, "I", geometry.i_section(*map(float, row.values())))
    for row in _table("eu_hollow"):
        sides = [float(side) for side in row["size"][3:].split("x")]
        for wall in row["walls"].split():
            name, t = f"{row['size']}x{wall}", float(wall)
            if len(sides) == 1:
                yield entry(name, "round", geometry.tube(sides[0], t))
            else:
                yield entry(name, "box", geometry.box(sides[0], sides[1], t, t))
