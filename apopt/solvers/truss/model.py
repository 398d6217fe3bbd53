"""The model file: checked, and turned into arrays. docs/reference/solvers/truss.md describes the format."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError, suggest
from apopt.text.encoding import read_text
from apopt.text.limits import MB

Floats = NDArray[np.float64]
MAX_FREEDOMS = 300_000
_FILE_BYTES = 50 * MB
_OPTIONAL = ("description", "material", "load_cases", "added_masses", "modes")


@dataclass(frozen=True)
class Model:
    """Nodes and elements are in ascending order of their numbers."""

    nodes: list[int]
    coordinates: Floats  # (nodes, directions)
    fixed: NDArray[np.bool_]  # (nodes, directions)
    added_mass: Floats  # (nodes,)
    elements: list[int]
    ends: NDArray[np.intp]  # (elements, 2), as places in `nodes`
    section: NDArray[np.intp]  # (elements,), as places in the file's list of sections
    area: Floats  # (elements,), as are the next two
    modulus: Floats
    density: Floats
    cases: list[str]
    loads: Floats  # (cases, nodes, directions)
    modes: int
    section_names: list[str]  # One without a name goes by its place, from 1.

    @property
    def directions(self) -> str:
        return "xyz"[: self.coordinates.shape[1]]


def read_model(path: Path) -> Model:
    text = read_text(path, limit=_FILE_BYTES)
    try:
        return parse_model(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_model(text: str) -> Model:
    try:
        data = json.loads(text, object_pairs_hook=_distinct_keys, parse_int=float)
    except json.JSONDecodeError as error:
        if text[error.pos : error.pos + 1] == "{":
            raise InputError(
                f"line {error.lineno} has a placeholder: this is a template. "
                "Solve the model.json that apopt writes from it"
            ) from None
        raise InputError(f"line {error.lineno}, column {error.colno}: not JSON. {error.msg}") from None
    except RecursionError:
        raise InputError("it is nested too deeply to be a model") from None
    _check_keys(data, "the model", ("nodes", "supports", "sections"), _OPTIONAL)
    nodes, coordinates = _nodes(data["nodes"])
    places = {node: place for place, node in enumerate(nodes)}
    bars = _bars(data["sections"], data.get("material", {}), places)
    elements = sorted(bars)
    ends, section, area, modulus, density = map(np.array, zip(*(bars[e] for e in elements), strict=True))
    cases = _mapping(data.get("load_cases", {}), "load_cases")
    loads = [_loads(forces, f"load case {case}", places, coordinates) for case, forces in cases.items()]
    return Model(
        nodes=nodes,
        coordinates=coordinates,
        fixed=_supports(data["supports"], places, coordinates.shape[1]),
        added_mass=_added_masses(data.get("added_masses", {}), places),
        elements=elements,
        ends=ends,
        section=section,
        area=area,
        modulus=modulus,
        density=density,
        cases=list(cases),
        loads=np.array(loads).reshape(-1, *coordinates.shape),
        modes=_whole(data.get("modes", 0), "modes"),
        section_names=[_name(given, place) for place, given in enumerate(data["sections"], 1)],
    )


def _nodes(given: Any) -> tuple[list[int], Floats]:
    points = _numbered(given, "nodes")
    if not points:
        raise InputError("there are no nodes")
    nodes = sorted(points)
    first = points[nodes[0]]
    size = 3 if isinstance(first, list) and len(first) > 2 else 2
    if len(nodes) * size > MAX_FREEDOMS:
        raise InputError(f"{len(nodes)} nodes are too many: this solver takes {MAX_FREEDOMS // size}")
    return nodes, np.array([_vector(points[node], size, f"node {node}") for node in nodes])


def _bars(sections: Any, material: Any, places: dict[int, int]) -> dict[int, tuple[Any, ...]]:
    """For each element: its ends, section, area, modulus and density."""
    _check_keys(material, "material", (), ("modulus", "density"))
    if not isinstance(sections, list):
        raise InputError('sections must be a list of {"area": ..., "elements": ...}')
    bars: dict[int, tuple[Any, ...]] = {}
    for index, given in enumerate(sections):
        where = f"section {index + 1}"
        section = material | _mapping(given, where)
        _check_keys(section, where, ("area", "elements", "modulus", "density"), ("name", "description"))
        area = _positive(section["area"], f"the area of {where}")
        modulus = _positive(section["modulus"], f"the modulus of {where}")
        density = _positive(section["density"], f"the density of {where}", or_zero=True)
        for element, ends in _numbered(section["elements"], f"the elements of {where}").items():
            if element in bars:
                raise InputError(f"element {element} is in both section {bars[element][1] + 1} and {where}")
            pair = [
                _place(end, places, f"element {element}") for end in _vector(ends, 2, f"element {element}")
            ]
            bars[element] = (pair, index, area, modulus, density)
    if not bars:
        raise InputError("there are no elements")
    return bars


def _name(section: dict[str, Any], place: int) -> str:
    if not isinstance(name := section.get("name", str(place)), str) or not name.strip():
        raise InputError(f"the name of section {place} must be text in quotes, not {_shown(name)}")
    return name


def _supports(given: Any, places: dict[int, int], size: int) -> NDArray[np.bool_]:
    fixed = np.zeros((len(places), size), dtype=bool)
    directions = "xyz"[:size]
    for node, held in _numbered(given, "supports").items():
        if not isinstance(held, str) or not held or not set(held.lower()) <= set(directions):
            raise InputError(
                f'the support at node {node} is {_shown(held)}. Name what is held, as in "{directions}"'
            )
        fixed[_place(node, places, "supports")] = [direction in held.lower() for direction in directions]
    return fixed


def _loads(given: Any, where: str, places: dict[int, int], coordinates: Floats) -> Floats:
    loads = np.zeros_like(coordinates)
    for node, force in _numbered(given, where).items():
        loads[_place(node, places, where)] = _vector(force, loads.shape[1], f"{where}, node {node}")
    return loads


def _added_masses(given: Any, places: dict[int, int]) -> Floats:
    masses = np.zeros(len(places))
    for node, mass in _numbered(given, "added_masses").items():
        masses[_place(node, places, "added_masses")] = _positive(
            mass, f"the mass at node {node}", or_zero=True
        )
    return masses


def _distinct_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f'the key "{key}" stands twice in one object. Remove or renumber one')
        found[key] = value
    return found


def _check_keys(given: Any, where: str, required: Collection[str], optional: Collection[str]) -> None:
    known = [*required, *optional]
    for key in _mapping(given, where):
        if key not in known:
            raise InputError(f"{where} has an unknown key '{key}'. {suggest(key, known)}")
    for key in required:
        if key not in given:
            raise InputError(f"{where} needs '{key}'")


def _mapping(given: Any, where: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError(f"{where} must be an object in braces, not {_shown(given)}")
    return given


def _numbered(given: Any, where: str) -> dict[int, Any]:
    numbered = {}
    for key, value in _mapping(given, where).items():
        if not key.strip().isdecimal() or len(key) > 18:
            raise InputError(f"{where}: the key {_shown(key)} must be a whole number")
        if int(key) in numbered:
            raise InputError(f"{where}: number {int(key)} stands twice")
        numbered[int(key)] = value
    return numbered


def _place(node: Any, places: dict[int, int], where: str) -> int:
    if node not in places:
        raise InputError(f"{where} names node {node:.15g}, which is not among the nodes")
    return places[node]


def _finite(given: Any) -> bool:
    return type(given) in (int, float) and math.isfinite(given)


def _vector(given: Any, size: int, where: str) -> list[float]:
    if not isinstance(given, list) or len(given) != size or not all(map(_finite, given)):
        raise InputError(f"{where} needs a list of {size} numbers, not {_shown(given)}")
    return given


def _positive(given: Any, what: str, or_zero: bool = False) -> float:
    if not _finite(given) or given < 0 or (given == 0 and not or_zero):
        least = "zero or more" if or_zero else "above zero"
        raise InputError(f"{what} must be a number {least}, not {_shown(given)}")
    return float(given)


def _whole(given: Any, what: str) -> int:
    if _positive(given, what, or_zero=True) % 1:
        raise InputError(f"{what} must be a whole number, not {given}")
    return int(given)


def _shown(given: Any) -> str:
    return json.dumps(given)[:60]
