"""The loads that are in force in each step, by the rules of CalculiX.

A load stays until a later step gives the same node or face another, or has OP=NEW. A *BUCKLE step starts
with none and leaves its own behind. A perturbation step removes the concentrated ones alone.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from apopt.solvers.calculix.deck.cards import Card, Row
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import parts_among, unit
from apopt.solvers.calculix.deck.steps import Step
from apopt.structure.mesh import Ids, joined

LOADS = ("CLOAD", "DLOAD", "DSLOAD")
"""Cards whose third field is a magnitude to which the load is proportional."""
BODY = ("GRAV", "CENTRIF", "NEWTON")
_NAMED_FACES = {"SNEG": 1, "SPOS": 2, "SN": 1, "SP": 2}


@dataclass(frozen=True)
class Load:
    """What one data line does to nodes, or to one face of elements."""

    step: Step
    card: Card
    row: Row
    targets: Ids
    count: int
    """Of the line's targets, before any were replaced or sorted by face."""
    face: int = 0
    """Of a pressure: the face of the brick that CalculiX makes of each element, or of a solid."""
    side: str = ""
    """Of a pressure on a surface: the label that its elements would have."""

    @property
    def label(self) -> str:
        return self.row.fields[1]

    @property
    def magnitude(self) -> float:
        return self.row.number(2)

    @property
    def is_nodal(self) -> bool:
        return self.card.keyword == "CLOAD"

    @property
    def place(self) -> tuple[object, ...]:
        """Loads of one place replace each other where their targets are the same."""
        if self.is_nodal:
            return ("node", self.row.number(1))
        if self.label == "GRAV":
            return (*self.row.fields[:2], *unit(np.array([self.row.number(i) for i in (3, 4, 5)])).round(6))
        return ("face", self.face) if self.face else tuple(self.row.fields[:2])


def _surfaces(model: Model) -> dict[str, dict[str, list[Ids]]]:
    """By name and face label."""
    found: dict[str, dict[str, list[Ids]]] = defaultdict(lambda: defaultdict(list))
    for card in model.all("SURFACE"):
        for row in (row for row in card.rows() if len(row.fields) > 1):
            found[card.parameters.get("NAME", "")][row.fields[1]].append(
                model.listed(row.fields[0], "element")
            )
    return dict(found)


def _face(family: str, label: str) -> int:
    """Of a *DLOAD label such as P2, or a *SURFACE label such as S2."""
    number = next((int(letter) for letter in label if letter.isdecimal()), 0)
    if label in _NAMED_FACES:
        return _NAMED_FACES[label]
    if label.startswith("EDNOR") or (family == "plane" and number):
        return number + 2
    if label.startswith("P") and family == "shell":
        return 1
    return 5 if (family, label[:2]) == ("beam", "P2") else number


def _own(model: Model, step: Step) -> list[Load]:
    """Lines that differ only in their one element are many, so each label's faces are looked up together."""
    loads, pressures = [], defaultdict(list)
    for card in (card for card in step.cards if card.keyword in LOADS):
        for row in (row for row in card.rows() if len(row.fields) > 1):
            name, label = row.fields[:2]
            targets = model.listed(name, "node" if card.keyword == "CLOAD" else "element")
            load = Load(step, card, row, targets, len(targets))
            if load.is_nodal or label in BODY:
                loads.append(load)
            elif len(load.targets):
                pressures[label].append(load)
            else:
                sides = model.derived(_surfaces).get(name, {})
                count = sum(len(ids) for lists in sides.values() for ids in lists)
                for side, lists in sides.items():
                    pressures[side].append(
                        replace(load, targets=joined(lists), count=count, side=f"P{side[1:]}")
                    )
    for label, alike in pressures.items():
        faces: dict[int, list[Ids]] = defaultdict(list)
        for part in parts_among(model, joined(load.targets for load in alike)):
            faces[_face(part.kind.family, label)].append(part.ids)
        for face, lists in faces.items():
            loads += [replace(load, face=face) for load in _narrowed(alike, joined(lists), keep=True)]
    return loads


def _narrowed(loads: list[Load], members: Ids, keep: bool) -> list[Load]:
    """The loads on these members alone, or on all but them."""
    chosen = np.isin(joined(load.targets for load in loads), members) == keep
    pieces = np.split(chosen, np.cumsum([len(load.targets) for load in loads])[:-1])
    return [
        load if piece.all() else replace(load, targets=load.targets[piece])
        for load, piece in zip(loads, pieces, strict=True)
        if piece.any()
    ]


def _by_place(loads: list[Load]) -> dict[tuple[object, ...], list[Load]]:
    grouped = defaultdict(list)
    for load in loads:
        grouped[load.place].append(load)
    return grouped


def starts_anew(step: Step, nodal: bool) -> bool:
    """OP=NEW counts only on a step's first card of its kind."""
    keywords = LOADS[:1] if nodal else LOADS[1:]
    return next((c.parameters.get("OP") == "NEW" for c in step.cards if c.keyword in keywords), False)


def carried(loads: list[Load], step: Step, own: list[Load]) -> list[Load]:
    """Those of the earlier loads that a step neither cancels nor replaces."""
    cancelled = {nodal: starts_anew(step, nodal) for nodal in (True, False)}
    replacing, left = _by_place(own), []
    for place, alike in _by_place([load for load in loads if not cancelled[load.is_nodal]]).items():
        left += _narrowed(alike, joined(load.targets for load in replacing.get(place, ())), keep=False)
    return left


def in_force(model: Model) -> dict[int, list[Load]]:
    """By the number of each step."""
    found: dict[int, list[Load]] = {}
    loads: list[Load] = []
    for step in model.steps:
        if step.kind == "BUCKLE" or step.is_perturbation:
            loads = [load for load in loads if step.kind != "BUCKLE" and not load.is_nodal]
        own = _own(model, step)
        loads = found[step.number] = carried(loads, step, own) + own
    return found


def inherited(model: Model, step: Step) -> list[Load]:
    return [load for load in model.derived(in_force)[step.number] if load.step is not step]


def imposed_motion(model: Model, step: Step) -> Row | None:
    """A line that may hold a support away from its place in this step."""
    moved: dict[tuple[str, ...], Row] = {}
    for card in model.cards:
        if card is step.cards[-1]:
            break
        if card.keyword == "BOUNDARY":
            moved = {} if card.parameters.get("OP") == "NEW" else moved
            moved |= {tuple(row.fields[:2]): row for row in card.rows() if 0 < row.number(1) <= 6}
    return next((row for row in moved.values() if row.number(3)), None)


def is_scalable(load: Load) -> bool:
    """Whether it is proportional to its third field."""
    plain = load.label[2:4] not in ("NU", "NP") and load.label != "NEWTON"
    return plain and not {"USER", "SUBMODEL"} & load.card.parameters.keys()
