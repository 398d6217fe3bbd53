"""Tells what shape a catalog's row is, by which one its dimensions and properties agree on."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from apopt.problem.errors import InputError
from apopt.problem.space import is_number
from apopt.steel import geometry
from apopt.steel.geometry import DIMENSIONS, Properties
from apopt.steel.members import FINISHES

SIZES = ("h", "b", "tw", "tf")
_ROLLED = ("W", "HP", "M", "S", "IPE", "HE", "HD", "HL", "UB", "UC", "UKB", "UKC")
_AGREEMENT = {"It": 2.5, "Iw": 1.5}
"""The factor within which a property agrees with the dimensions. Fillets may be missing from those."""
_USUAL_AGREEMENT = 1.2
_WORDS = {"I": "an I-section", "box": "a rectangular hollow section", "round": "a round hollow section"}


def identify(row: Mapping[str, Any]) -> tuple[str, Properties]:
    """Its shape, and the properties that it lacks, from its dimensions."""
    name = row.get("name", "the section")
    if missing := [key for key in SIZES if not is_number(row.get(key)) or not row[key] > 0]:
        raise InputError(
            f"{name} has no '{missing[0]}' above zero. A member check needs h, b, tw and tf. "
            "Name your table's own with `columns: {h: d, b: bf, ...}`"
        )
    stated = {key: row[key] for key in DIMENSIONS if is_number(row.get(key))}
    sizes = [row[key] for key in SIZES]
    if "A" not in stated or "Iz" not in stated:
        raise InputError(f"{name} needs the columns A and Iz too, which show what shape it is")
    if not (2 * sizes[3] < sizes[0] and 2 * sizes[2] < sizes[1]):
        raise InputError(f"the plates of {name} are too thick for its depth and width. Check its units")
    shapes: dict[str, Callable[[], Properties]] = {
        "I": lambda: geometry.i_section(sizes[0], sizes[1], sizes[2], sizes[3], stated.get("r", 0.0)),
        "box": lambda: geometry.box(sizes[0], sizes[1], sizes[2], sizes[3], (2.0, 1.0)),
        **({"round": lambda: geometry.tube(sizes[0], sizes[2])} if sizes[0] == sizes[1] else {}),
    }
    worked_out = {shape: properties() for shape, properties in shapes.items()}
    shape = min(worked_out, key=lambda s: sum(_gap(stated[k], worked_out[s][k]) for k in ("A", "Iz")))
    for key, value in stated.items():
        expected = worked_out[shape][key]
        if expected and _gap(value, expected) > math.log(_AGREEMENT.get(key, _USUAL_AGREEMENT)):
            raise InputError(
                f"{name} has {key} = {value:.4g}, where {_WORDS[shape]} of its dimensions has "
                f"{expected:.4g}. "
                "Members are checked as I, rectangular hollow or round hollow sections, with y the "
                "strong axis "
                "and every column in the study's units"
            )
    if stated["Iz"] > 1.001 * stated.get("Iy", worked_out[shape]["Iy"]):
        raise InputError(f"{name} has Iz above Iy, but y is the strong axis. Swap its columns for y and z")
    return shape, {key: value for key, value in worked_out[shape].items() if key not in stated}


def finish_of(row: Mapping[str, Any], shape: str) -> str:
    """Where the row does not show it, the one with the lower strength."""
    if (stated := str(row.get("finish", "")).casefold()) in FINISHES:
        return stated
    if shape != "I":
        return "cold"
    letters = "".join(c if c.isalpha() else " " for c in str(row.get("family") or row.get("name"))).split()
    family = letters[0].upper() if letters else ""
    has_fillets = is_number(row.get("r")) and row["r"] > 0
    return "rolled" if has_fillets or family in _ROLLED or family[:-1] in ("HE", "IPE") else "welded"


def _gap(value: float, expected: float) -> float:
    return abs(math.log(value / expected)) if value > 0 and expected > 0 else math.inf
