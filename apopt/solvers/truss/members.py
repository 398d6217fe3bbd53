"""The bars of a solved truss, for member checks. Each section is a set, by its name and by its number."""

import json

import numpy as np

from apopt.problem.errors import ReadError
from apopt.readers.base import Folder
from apopt.solvers.truss.model import read_model
from apopt.structure.frames import FORCES, Frame

RESULTS = "results.json"


def frame_of(folder: Folder, deck: str) -> Frame:
    model = read_model(folder.file(deck))
    if not model.cases:
        raise ReadError(f"{deck} has no load case to check its members under")
    try:
        axial = np.array(json.loads(folder.file(RESULTS).read_bytes())["axial_force"], dtype=float)
    except (ValueError, KeyError):
        raise ReadError(f"{RESULTS} does not hold the bars' forces") from None
    forces = np.zeros((*axial.shape, 2, len(FORCES)))
    forces[..., 0] = axial[..., None]
    elements, nodes = np.array(model.elements), np.array(model.nodes)
    sets = {str(i + 1): elements[model.section == i] for i in range(len(model.section_names))}
    return Frame(
        elements=elements,
        nodes=nodes[model.ends],
        ends=np.pad(model.coordinates, ((0, 0), (0, 3 - len(model.directions))))[model.ends],
        y_axes=np.zeros((len(elements), 3)),
        sections=model.area[:, None] * [1, np.nan, np.nan],
        sets=sets | {name: elements[model.section == i] for i, name in enumerate(model.section_names)},
        held={
            node: np.flatnonzero(fixed).tolist() for node, fixed in zip(model.nodes, model.fixed, strict=True)
        },
        cases=model.cases,
        forces=forces,
    )
