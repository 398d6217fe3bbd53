"""The element types of Abaqus that apopt knows."""

import re
from typing import NamedTuple


class Kind(NamedTuple):
    family: str
    """truss, beam, shell, membrane, plane, axisymmetric or solid; unstressed; or unknown."""
    shape: str = ""
    """meshio's name."""
    nodes: int = 0
    one_point: bool = False
    """Its stress is the same throughout, so that it cannot show a peak."""


_SURFACES = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8"}
_SOLIDS = {4: "tetra", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
_AREAS = (
    (re.compile(r"(?:S|STRI)([3468])(?:5|R|R5)?"), "shell"),
    (re.compile(r"M3D([3468])R?"), "membrane"),
    (re.compile(r"CP[SE]([3468])[RIHM]*"), "plane"),
    (re.compile(r"CAX([3468])[RIHM]*"), "axisymmetric"),
)
_SOLID = re.compile(r"C3D(4|6|8|10|15|20)[RIHMS]*")
_CONTINUUM_SHELL = re.compile(r"SC([68])R")
_LINE = re.compile(r"(?:T[23]D([23])|(?:B|PIPE)[23]([123]))H?")
_UNSTRESSED = re.compile(
    r"SPRING[12A]|DASHPOT[12A]|MASS|ROTARYI|CONN[23]D2|R[23]D\d|RB[23]D2|RAX2|DCOUP[23]D|SFM.*"
)
"""What these give as S is a force, if anything."""


def kind_of(name: str) -> Kind:
    if found := _LINE.fullmatch(name):
        return Kind("truss" if found[1] else "beam", "line", 3 if found[1] == "3" or found[2] == "2" else 2)
    for pattern, family in _AREAS:
        if found := pattern.fullmatch(name):
            nodes = int(found[1])
            flat = family in ("plane", "axisymmetric") and (nodes == 3 or (nodes == 4 and "R" in name))
            return Kind(family, _SURFACES[nodes], nodes, flat)
    if found := _SOLID.fullmatch(name):
        nodes = int(found[1])
        return Kind("solid", _SOLIDS[nodes], nodes, nodes < 8 or (nodes == 8 and "R" in name))
    if found := _CONTINUUM_SHELL.fullmatch(name):
        return Kind("solid", _SOLIDS[int(found[1])], int(found[1]))
    return Kind("unstressed" if _UNSTRESSED.fullmatch(name) else "unknown")
