"""Smaller relatives of the girder, whose coarse meshes `refine` verifies. They share no size with it."""

import re
from pathlib import Path
from typing import NamedTuple

import yaml

from apopt.study.bundled import case_studies
from benchmarks.case_studies.girder_mesh import mesh


class Box(NamedTuple):
    size: tuple[int, int, int]
    """Length, width and depth."""
    load: float
    """On each web."""
    is_listed: bool


BOXES = {
    "wide": Box((3000, 600, 350), 40e3, True),
    "deep": Box((3200, 250, 600), 90e3, True),
    "square": Box((2400, 450, 450), 60e3, False),
    "slender": Box((3600, 300, 400), 35e3, False),
}


def write(name: str, folder: Path) -> Path:
    box, girder = BOXES[name], case_studies()["girder"]
    folder.mkdir(parents=True, exist_ok=True)
    deck = girder.with_suffix(".inp").read_text(encoding="ascii")
    deck = re.sub(r"-75(000)?\.\n", lambda load: f"{-box.load / (1 if load[1] else 1000)}\n", deck)
    (folder / "girder.inp").write_text(deck, encoding="ascii")
    (folder / "girder_mesh.inp").write_text(mesh(4, 2, box.size), encoding="ascii")
    keys = yaml.safe_load(girder.read_text(encoding="utf-8"))
    for variable in keys["variables"].values() if not box.is_listed else ():
        stock = variable.pop("choices")
        variable["bounds"] = [stock[0], stock[-1]]
    keys["verify"] = {"refine": 1, "budget": 6}
    (study := folder / f"{name}.yaml").write_text(yaml.safe_dump(keys, sort_keys=False), encoding="utf-8")
    return study
