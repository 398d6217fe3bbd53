"""The element types of CalculiX."""

import re
from typing import NamedTuple


class Kind(NamedTuple):
    """`family` is bar, beam, shell, plane, solid or other; `shape` is meshio's name, for drawing."""

    family: str
    nodes: int
    shape: str | None

    @property
    def exact_shape(self) -> str:
        """Its name in `structure.shapes`, with every node."""
        return {("line", 3): "line3", ("wedge", 15): "wedge15"}.get(
            (str(self.shape), self.nodes), str(self.shape)
        )


_SURFACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
_SOLIDS = {4: "tetra", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge", 20: "hexahedron20"}
_STRESSED = (
    (re.compile(r"T[23]D([23])"), "bar"),
    (re.compile(r"B[23]([12])R?"), "beam"),
    (re.compile(r"S([3468])R?"), "shell"),
    (re.compile(r"(?:M3D|CPS|CPE|CAX)([3468])R?"), "plane"),
    (re.compile(r"C3D(4|6|8|10|15|20)[A-Z]*"), "solid"),
)


def kind_of(name: str) -> Kind:
    """Springs, masses, gaps and fluid elements are `other`: they have no stress tensor, and one line each."""
    if name == "U1":  # A beam that CalculiX does not turn into a brick.
        return Kind("beam", 2, "line")
    for pattern, family in _STRESSED:
        if found := pattern.fullmatch(name):
            nodes = int(found[1]) + (family == "beam")
            shape = (
                "line" if family in ("bar", "beam") else (_SOLIDS if family == "solid" else _SURFACES)[nodes]
            )
            return Kind(family, nodes, shape)
    return Kind("other", 0, None)
