"""Runs a model's script against a stand-in for PyNiteFEA, up to its analysis, and prints the model as JSON.

It takes a fiftieth of the time that importing PyNiteFEA does, so it needs nothing but the standard library.
A script that uses more of PyNiteFEA than is here fails, and its search then goes without slopes.
"""

import contextlib
import io
import json
import os
import runpy
import sys
import types
from typing import Any

_MODEL: dict[str, Any] = {}


class _Analysed(BaseException):
    pass


class FEModel3D:
    """The arguments have PyNiteFEA's names, since a script may give them by name."""

    def __init__(self) -> None:
        _MODEL.update({key: {} for key in ("nodes", "materials", "sections", "members", "held", "released")})
        _MODEL.update(combinations={}, node_loads=[], member_loads=[], weights=[], nonlinear=None)

    def add_node(self, name: str, X: float, Y: float, Z: float) -> str:
        return _add("nodes", name, [X, Y, Z])

    def add_material(self, name: str, E: float, G: float, nu: float, rho: float, fy: Any = None) -> str:
        return _add("materials", name, [E, E / (2 * G) - 1, rho, 0.0])

    def add_section(self, name: str, A: float, Iy: float, Iz: float, J: float) -> str:
        return _add("sections", name, [A, Iy, Iz, J])

    def add_member(
        self,
        name: str,
        i_node: str,
        j_node: str,
        material_name: str,
        section_name: str,
        rotation: float = 0.0,
        tension_only: bool = False,
        comp_only: bool = False,
    ) -> str:
        if tension_only or comp_only:
            _MODEL["nonlinear"] = "members that act one way only are not linear"
        return _add(
            "members", name, [str(i_node), str(j_node), str(material_name), str(section_name), rotation]
        )

    def def_support(self, node_name: str, *flags: bool, **named: bool) -> None:
        names = [f"support_{kind}{axis}" for kind in "DR" for axis in "XYZ"]
        _add("held", node_name, _flags(names, flags, named))

    def def_releases(self, member_name: str, *flags: bool, **named: bool) -> None:
        names = [f"{kind}{axis}{end}" for end in "ij" for kind in "DR" for axis in "xyz"]
        _add("released", member_name, _flags(names, flags, named))

    def add_load_combo(self, name: str, factors: dict[str, float], combo_tags: Any = None) -> None:
        _add("combinations", name, factors)

    def add_node_load(self, node_name: str, direction: str, P: float, case: str = "Case 1") -> None:
        _MODEL["node_loads"].append([str(node_name), direction, P, str(case)])

    def add_member_pt_load(
        self, member_name: str, direction: str, P: float, x: float, case: str = "Case 1"
    ) -> None:
        _MODEL["member_loads"].append([str(member_name), direction, P, x, x, str(case)])

    def add_member_dist_load(
        self,
        member_name: str,
        direction: str,
        w1: float,
        w2: float,
        x1: float | None = None,
        x2: float | None = None,
        case: str = "Case 1",
    ) -> None:
        _MODEL["member_loads"].append([str(member_name), direction, (w1 + w2) / 2, x1 or 0.0, x2, str(case)])

    def add_member_self_weight(self, global_direction: str, factor: float, case: str = "Case 1") -> None:
        _MODEL["weights"].append([global_direction, factor, str(case)])

    def analyze(self, *_: Any, **__: Any) -> None:
        raise _Analysed

    analyze_linear = analyze

    def analyze_PDelta(self, *_: Any, **__: Any) -> None:
        _MODEL["nonlinear"] = "a P-Delta analysis is not linear"
        raise _Analysed


def _add(kind: str, name: str, value: Any) -> str:
    _MODEL[kind][str(name)] = value
    return name


def _flags(names: list[str], flags: tuple[bool, ...], named: dict[str, bool]) -> list[bool]:
    given = dict(zip(names, flags, strict=False)) | named
    return [bool(given.get(name)) for name in names]


def main(script: str) -> None:
    for name in ("Pynite", "Pynite.FEModel3D"):
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name])["FEModel3D"] = FEModel3D
    sys.argv, sys.path[0] = [script], os.getcwd()
    with contextlib.suppress(_Analysed), contextlib.redirect_stdout(io.StringIO()):
        runpy.run_path(script, run_name="__main__")
    print(json.dumps(_MODEL, default=float))


if __name__ == "__main__":
    main(sys.argv[1])
