"""The bars of a solved truss, for member checks. Each section is a set, by its name and by its number."""

import json
import re
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.draft import Draft
from apopt.solvers.truss.model import read_model
from apopt.structure.frames import FORCES, Chooser, Frame
from apopt.text.encoding import read_text

RESULTS = "results.json"
_AREA = re.compile(r'"area"[ \t]*:[ \t]*[-+.\deE]+')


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


def draft_members(deck: Path, choose: Chooser) -> Draft:
    model, text = read_model(deck), read_text(deck)
    if not model.cases:
        raise InputError(f"{deck.name} has no load case to check its members under")
    draft, areas = Draft("truss", deck.parent, {deck.name}), list(_AREA.finditer(text))
    if len(areas) != len(model.section_names):
        raise InputError(f'{deck.name}: write each section\'s "area" on one line, as a plain number')
    lines = text.split("\n")
    for place, (name, found) in enumerate(zip(model.section_names, areas, strict=True)):
        first, number = int(np.argmax(model.section == place)), text.count("\n", 0, found.start()) + 1
        variable = choose(name, float(model.modulus[first]), float(model.area[first]), None, None)
        lines[number - 1] = _AREA.sub(f'"area": {{{{ {variable}.A }}}}', lines[number - 1], count=1)
        draft.replace(deck.name, number, lines[number - 1])
    draft.objective = "mass" if model.density.all() else "sum(member_mass)"
    draft.quantities.add("displacement")
    return draft
