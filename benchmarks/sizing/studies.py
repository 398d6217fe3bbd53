"""Writes the sizing problems as studies that `apopt solve` takes.

    python benchmarks/sizing/studies.py FOLDER [NAME ...] [--published FOLDER]

tower160 and dome600 are other people's, and are read from tower160.json and dome600.json in `--published`.
"""

import argparse
import json
import math
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import shells
import trusses
import yaml

Files = dict[str, str]
Study = dict[str, Any]
CASE_STUDIES = Path(__file__).parents[2] / "case_studies"
CLASSIC = ("truss10", "truss25", "truss72", "truss17", "truss200")
LATTICES = {
    "mast50": partial(trusses.mast, 10),
    "mast120": partial(trusses.mast, 24),
    "mast250": partial(trusses.mast, 50),
    "mast1008": partial(trusses.mast, 56, grouped=False),
    "grid72": partial(trusses.grid, 3, 3),
    "grid240": partial(trusses.grid, 6, 5),
    "grid1056": partial(trusses.grid, 12, 11),
}
"""With `_calculix` or `_mystran` after its name, each is a deck for that solver."""
_WRITERS = {"": trusses.as_json, "calculix": trusses.as_calculix, "mystran": trusses.as_nastran}


def write(name: str, folder: Path, published: Path | None = None) -> Path:
    """Returns the study's path."""
    folder.mkdir(parents=True, exist_ok=True)
    if (bundled := CASE_STUDIES / f"{name}.yaml").exists():
        shutil.copytree(CASE_STUDIES, folder, dirs_exist_ok=True)
        return folder / bundled.name
    if name in ("tower160", "dome600"):
        if not published:
            raise SystemExit(f"{name} needs --published")
        data = json.loads((published / f"{name}.json").read_text(encoding="utf-8"))
        study, files = (_tower if name == "tower160" else _dome)(data)
    else:
        study, files = (_lattice if name.partition("_")[0] in LATTICES else _shell)(name)
    files[f"{name}.yaml"] = yaml.safe_dump(study | {"minimize": "mass"}, sort_keys=False)
    for file, text in files.items():
        (folder / file).write_text(text, encoding="utf-8")
    return folder / f"{name}.yaml"


def _lattice(name: str) -> tuple[Study, Files]:
    shape, _, solver = name.partition("_")
    lattice, deck = LATTICES[shape](), f"{name}.deck"
    study: Study = {
        "variables": {"A": {"bounds": [100, 40_000 if "mast" in name else 10_000], "size": lattice.sizes}},
        "parameters": {"max_sag": lattice.sag, "k": math.pi**2 * lattice.modulus * trusses.TUBE / 1.5},
        "simulator": {"adapter": solver or "truss", "input": deck},
        "constraints": {
            "stress": "abs(axial_stress) <= 200",
            "euler": "-axial_stress <= k * bar_area / bar_length**2",
            "sag": "abs(displacement) <= max_sag",
        },
    }
    if solver:  # Their results list the bars case by case.
        cases = len(lattice.cases)
        study["parameters"] |= {"group": lattice.group * cases, "length": lattice.lengths * cases}
        study["constraints"]["euler"] = "-axial_stress <= k * A[group] / length**2"
    return study, {deck: _WRITERS[solver](lattice)}


def _shell(name: str) -> tuple[Study, Files]:
    if name not in ("box100", "box100_buckling", "slab100"):
        raise SystemExit(f"there is no problem {name}")
    buckling, box = name.endswith("buckling"), name.startswith("box")
    study: Study = {
        "variables": {"t": {"bounds": [2, 30] if box else [5, 50], "size": 100}},
        "simulator": {"adapter": "calculix", "input": f"{name}.inp"},
        "constraints": {
            "stress": "von_mises <= 200" if box else "von_mises <= 120",
            "sag": "abs(displacement) <= 60" if box else "abs(displacement) <= 12",
            "vibration": "frequency >= 14" if box else "frequency >= 20",
        },
    }
    if buckling:
        study["outputs"] = {"buckling_factor": {"reference_load": shells.REFERENCE_LOAD}}
        study["constraints"]["buckling"] = "buckling_factor >= 2"
    return study, {f"{name}.inp": shells.box_girder(buckling) if box else shells.slab()}


def _tower(data: dict[str, Any]) -> tuple[Study, Files]:
    tower = trusses.Lattice(data["nodes"], data["bars"], data["group"], modulus=data["E"])
    tower.density, tower.supports = data["density"], dict.fromkeys(data["pinned_nodes"], "xyz")
    for loads in data["loads"]:
        forces = {node: loads[3 * node : 3 * node + 3] for node in range(len(tower.nodes))}
        tower.cases.append({node: force for node, force in forces.items() if any(force)})
    rows = [f"L{i},{a},{r}" for i, (a, r) in enumerate(zip(data["area"], data["radius"], strict=True), 1)]
    s = "(bar_length / angle.r[group])"
    study = {
        "variables": {"angle": {"catalog": "angles.csv", "size": tower.sizes}},
        "parameters": {"group": tower.group},
        "simulator": {"adapter": "truss", "input": "tower160.json"},
        "constraints": {
            "tension": "axial_stress <= 1500",
            "buckling": f"-axial_stress <= where({s} <= 120, 1300 - {s}**2 / 24, 1e7 / {s}**2)",
        },
    }
    return study, {
        "angles.csv": "\n".join(["name,A,r", *rows, ""]),
        "tower160.json": trusses.as_json(tower, "angle[%d].A"),
    }


def _dome(data: dict[str, Any]) -> tuple[Study, Files]:
    dome, each = trusses.Lattice(modulus=data["E"], density=data["density"]), len(data["sector_nodes"])
    total = each * data["sectors"]
    for sector in range(data["sectors"]):
        turn = 2 * math.pi * sector / data["sectors"]
        dome.nodes += [[r * math.cos(turn), r * math.sin(turn), z] for r, _, z in data["sector_nodes"]]
    for a, b in data["sector_bars"]:
        dome.add_group(*(((a + first) % total, (b + first) % total) for first in range(0, total, each)))
    dome.supports = dict.fromkeys(range(data["pinned_node"], total, each), "xyz")
    masses = {node + 1: data["mass_per_node"] for node in range(total) if node not in dome.supports}
    first, third = data["least_first_and_third_frequency_hz"]
    study = {
        "variables": {"A": {"bounds": data["area_bounds"], "size": dome.sizes}},
        "simulator": {"adapter": "truss", "input": "dome600.json"},
        "constraints": {"first": f"frequency[0] >= {first}", "third": f"frequency[2] >= {third}"},
    }
    return study, {"dome600.json": trusses.as_json(dome, added_masses=masses, modes=5)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=[*LATTICES, "box100", "box100_buckling", "slab100"])
    parser.add_argument("--published", type=Path)
    arguments = parser.parse_args()
    for name in arguments.names:
        print(write(name, arguments.folder, arguments.published))
