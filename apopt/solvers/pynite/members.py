"""The members of a solved PyNiteFEA model. Each section is a set, and each member goes by its name."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.members import not_linear
from apopt.solvers.pynite.command import FRAME
from apopt.structure.frames import LAYOUT, Frame
from apopt.structure.stability import euler_load, member_caveat
from apopt.text.labels import label_column

if TYPE_CHECKING:
    import meshio

_CURE = "List its section under `members`, and limit member_utilization"


def _load(path: Path) -> dict[str, Any]:
    try:
        data: dict[str, Any] = json.loads(path.read_bytes())
    except ValueError:
        raise ReadError(f"{path.name} is cut short") from None
    return data


def frame_of(folder: Folder) -> Frame:
    data = folder.parsed(FRAME, _load)
    if not data["ends"]:
        raise ReadError("the model has no members")
    ends, elements, sets = np.array(data["ends"]), np.arange(len(data["ends"])) + 1, np.array(data["sets"])
    return Frame(
        elements=elements,
        nodes=ends,
        ends=np.array(data["points"])[ends],
        y_axes=np.array(data["y_axes"]),
        sections=np.array(data["sections"], dtype=float),
        sets={name: elements[sets == name] for name in dict.fromkeys(data["sets"])},
        held={node: np.flatnonzero(held).tolist() for node, held in enumerate(data["held"]) if any(held)},
        cases=label_column(data["cases"]).tolist(),
        forces=np.array(data["forces"]),
        segments=np.array(data["segments"]),
        spans=np.array(data["spans"]),
        names=data["names"],
        attached=data["attached"],
        second_order=data["second_order"],
    )


def audit(folder: Folder) -> None:
    if not (folder.path / FRAME).is_file():
        return
    data = folder.parsed(FRAME, _load)
    if data["nonlinear"]:
        folder.caveats.append(not_linear(data["nonlinear"]))
    if data["unused"]:
        words = (
            f"Load case {', '.join(data['unused'])} is in no load combination that was analysed, so its loads"
        )
        folder.refuse(
            "load-case-unused", f"{words} never act. Add it to one with add_load_combo(), or remove it"
        )
    if data["unknown"]:
        folder.warn(
            f"a load combination takes {', '.join(data['unknown'])}, which has no loads. Check its spelling"
        )
    if data["ends"]:
        frame, rows = frame_of(folder), data["segments"]
        lengths = frame.layout_array().values[:, LAYOUT.index("length")]
        stiffness = (np.array(data["moduli"]) * frame.sections[:, 1:].min(axis=1))[rows]
        usage = -frame.forces[..., 0].min(axis=(0, 2)) / euler_load(stiffness, lengths)
        if caveat := member_caveat(np.array(data["names"])[rows], usage, _CURE):
            folder.caveats.append(caveat)


def mesh_of(folder: Path) -> "meshio.Mesh":
    import meshio

    if not (folder / FRAME).is_file():
        raise InputError("a PyNite model has a mesh only once it has been run")
    data = _load(folder / FRAME)
    names, sections = label_column(data["nodes"]), np.array(data["sections"], dtype=float).reshape(-1, 3)
    return meshio.Mesh(
        np.array(data["points"]),
        [("line", np.array(data["ends"], dtype=np.int64).reshape(-1, 2))],
        point_data={
            "node": names if names.dtype.kind == "i" else np.arange(len(names)) + 1,
            "supported": (np.any(data["held"] & ~np.all(data["held"], axis=0), axis=1)).astype(np.int8),
        },
        cell_data={
            "element": [np.arange(len(sections)) + 1],
            "area": [sections[:, 0]],
            "section": [np.unique(data["sets"], return_inverse=True)[1]],
            "size": [sections],
        },
        info={"element_names": data["names"]},
    )
