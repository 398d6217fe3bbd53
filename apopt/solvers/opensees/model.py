"""The models that a script built, from the probe's notes, and the one table of verified elements."""

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.solvers.opensees.probe import NOTES
from apopt.structure.mesh import Ids, rows_of, to_meshio

if TYPE_CHECKING:
    import meshio

VERIFIED = {
    **dict.fromkeys(("truss", "corottruss", "trusssection"), "truss"),
    **dict.fromkeys(("elasticbeamcolumn", "elastictimoshenkobeam", "dispbeamcolumn"), "beam"),
    **dict.fromkeys(("forcebeamcolumn", "nonlinearbeamcolumn"), "beam"),
    **dict.fromkeys(("zerolength", "twonodelink"), "spring"),
    **dict.fromkeys(("shellmitc4", "shelldkgq", "asdshellq4"), "shell"),
    **dict.fromkeys(("enhancedquad", "sspquad", "sspbrick"), "continuum"),
    **dict.fromkeys(("quad", "tri31", "stdbrick"), "locking"),
}
"""Element types in lower case, each with its kind. Each has a test against a closed form."""
_SHAPES = {2: "line", 3: "triangle", 4: "quad", 8: "hexahedron"}
_MODULUS_AT = {"elastic": 0, "elasticpp": 0, "hardening": 0, "elasticbilin": 0, "steel01": 1, "steel02": 1}


class Model:
    def __init__(self, notes: dict[str, Any]) -> None:
        self.notes = notes
        self.nodes: Ids = np.array([row[0] for row in notes["nodes"]], np.int64)
        self.points: Vector = np.reshape([[*row[1:], 0, 0][:3] for row in notes["nodes"]], (-1, 3)).astype(
            float
        )
        self.is_plane = all(len(row) < 4 for row in notes["nodes"])
        self.connections = {row[0]: row[1:] for row in notes["elements"]}
        self.elements = {tag: call for tag, call in self.tagged("element").items() if tag in self.connections}
        """Each one's type in lower case, and the arguments after its tag."""

    def calls(self, name: str) -> list[list[Any]]:
        return [call[1:] for call in self.notes["calls"] if call[0] == name]

    def tagged(self, name: str) -> dict[int, tuple[str, list[Any]]]:
        return {call[1]: (str(call[0]).lower(), call[2:]) for call in self.calls(name) if len(call) > 1}

    @cached_property
    def _parts(self) -> dict[str, dict[int, tuple[str, list[Any]]]]:
        names = ("section", "uniaxialMaterial", "nDMaterial", "geomTransf", "beamIntegration")
        return {name: self.tagged(name) for name in names}

    def part(self, name: str, tag: Any) -> tuple[str, list[Any]]:
        return self._parts[name].get(tag, ("", []))

    def of_kind(self, *kinds: str) -> list[int]:
        return [tag for tag, (name, _) in self.elements.items() if VERIFIED.get(name) in kinds]

    def rows(self, tags: list[int]) -> Ids:
        """The nodes of elements that all have as many, as rows of `points`."""
        return rows_of(self.nodes, np.array([self.connections[tag] for tag in tags], np.int64))

    def numbers(self, tag: int) -> list[Any]:
        """An element's arguments after its nodes, up to its first option."""
        given = self.elements[tag][1][len(self.connections[tag]) :]
        return given[: next((i for i, value in enumerate(given) if isinstance(value, str)), len(given))]

    @cached_property
    def supported(self) -> np.ndarray:
        """A direction that is held at every node makes the model plane, and is no support."""
        held = np.zeros((len(self.nodes), 3), bool)
        for node, *freedoms in self.notes["fixed"]:
            held[self.nodes == node] = [i in freedoms and i <= 3 - self.is_plane for i in (1, 2, 3)]
        return np.asarray(held[:, ~held.all(axis=0)].any(axis=1))

    def member(self, tag: int) -> tuple[float, float, str]:
        """Area, least bending stiffness and transformation; NaN where not known. A truss is a solid round."""
        name, numbers = self.elements[tag][0], self.numbers(tag)
        area = modulus = inertia = np.nan
        turning: Any = None
        if name in ("truss", "corottruss") and len(numbers) > 1:
            kind, values = self.part("uniaxialMaterial", numbers[1])
            area, modulus = numbers[0], values[_MODULUS_AT[kind]] if kind in _MODULUS_AT else np.nan
            inertia = area**2 / (4 * np.pi)
        elif name == "elastictimoshenkobeam":
            modulus, area, turning = numbers[0], numbers[2], numbers[-1]
            inertia = numbers[3] if self.is_plane else min(numbers[4:6])
        elif name == "elasticbeamcolumn" and len(numbers) > 2:
            area, modulus, turning = numbers[0], numbers[1], numbers[-1]
            inertia = numbers[2] if self.is_plane else min(numbers[4:6])
        elif VERIFIED.get(name) == "beam" and len(numbers) > 1:
            if name == "elasticbeamcolumn" or len(numbers) > 2:
                section, turning = numbers[:2] if name == "elasticbeamcolumn" else numbers[1:3]
            else:
                turning, section = numbers[0], [*self.part("beamIntegration", numbers[1])[1], None][0]
            if (found := self.part("section", section))[0] == "elastic":
                modulus, area, *rest = found[1]
                inertia = rest[0] if self.is_plane else min(rest[:2])
        return area, modulus * inertia, self.part("geomTransf", turning)[0]

    def plate(self, tag: int) -> tuple[float, float]:
        """A shell's modulus and thickness, or NaN."""
        kind, values = self.part("section", self.numbers(tag)[0])
        if kind == "platefiber" and (inner := self.part("nDMaterial", values[0]))[0] == "elasticisotropic":
            return inner[1][0], values[1]
        return (values[0], values[2]) if kind == "elasticmembraneplatesection" else (np.nan, np.nan)


def models(path: Path) -> list[Model]:
    try:
        return [Model(notes) for notes in json.loads(path.read_text(encoding="utf-8"))]
    except (ValueError, KeyError, TypeError):
        raise ReadError(f"{path.name} is cut short: the script did not end normally") from None


def geometry(script: Path) -> "meshio.Mesh":
    """Of the largest model that the script built when it was run in its folder."""
    if not (path := script.with_name(NOTES)).is_file():
        raise ReadError("an OpenSees model is known only once its script has run, and only from OpenSeesPy")
    model = max(models(path), key=lambda model: len(model.connections))
    groups: dict[str, list[int]] = {}
    for tag, nodes in model.connections.items():
        name = model.elements.get(tag, ("",))[0]
        shape = "tetra" if "tetra" in name and len(nodes) == 4 else _SHAPES.get(len(nodes))
        if shape and not name.startswith("zerolength") and (len(nodes) != 8 or "quad" not in name):
            groups.setdefault(shape, []).append(tag)
    blocks = [(shape, np.array(tags), model.nodes[model.rows(tags)]) for shape, tags in groups.items()]
    mesh, load = to_meshio(script.name, model.nodes, model.points, blocks), np.zeros_like(model.points)
    for node, force in model.notes["loads"].items():
        load[model.nodes == int(node), : len(force)] = force
    mesh.point_data |= {"supported": model.supported.astype(np.int64), "load": load}
    return mesh
