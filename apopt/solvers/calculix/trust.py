"""Holds a deck's cards, options and elements to the table of what is verified."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.calculix import buckling, verified
from apopt.solvers.calculix.deck import loads
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.calculix.deck.forces import final_forces, nodal_forces
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import beam_axes, parts, unit
from apopt.solvers.calculix.verified import RESPONSE, SKIPPED, STRUCTURAL, UNVERIFIED
from apopt.structure import stability

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

_KNOWN = {*verified.CARDS, *verified.OTHERS, *verified.PART_OF_HEAT, *verified.HARMLESS}
_WHOLE_WORDS = ("GAP", "SURFACE", "TRANSFORM", "KINEMATIC", "DISTRIBUTING")
"""CalculiX knows every other card by its first letters."""
_LOOSEST_RESIDUAL = 0.05
_NAMED = 4
_ASKEW = 0.3
"""The sine of the angle between a force and an offset, above which its lever arm matters."""


def caveats(model: Model, outputs: Mapping[str, "BaseOptions"]) -> list[Caveat]:
    doubts = dict.fromkeys(
        [*_unverified_cards(model), *_unverified_elements(model), *_unverified_loads(model)]
    )
    found = [*_skipped(model), *_loose_controls(model), *_dropped_loads(model, outputs), *_unread(model)]
    found += [*_user_beams(model), *_offset_loads(model)]
    if doubts:
        more = f", and {len(doubts) - _NAMED} more" * (len(doubts) > _NAMED)
        words = (
            f"apopt's reading of results is not verified with {'; '.join(list(doubts)[:_NAMED])}{more}. "
            "Compare `apopt check` with a result that you trust"
        )
        found.append(Caveat(UNVERIFIED, words, bears_on=STRUCTURAL))
    return found


def _name(card: Card) -> str:
    return card.written.split(",")[0].strip()


def _taken_for(card: Card) -> str | None:
    starts = [known for known in _KNOWN if card.keyword.startswith(known) and known not in _WHOLE_WORDS]
    return card.keyword if card.keyword in _KNOWN else max(starts, key=len, default=None)


def is_known(card: Card) -> bool:
    return card.keyword in _KNOWN


def _skipped(model: Model) -> Iterator[Caveat]:
    """A card with neither parameters nor data can hardly matter, so it is not refused."""
    unknown = [card for card in model.cards if card.keyword and not _taken_for(card)]
    for card in {
        card.keyword: card for card in sorted(unknown, key=lambda c: bool(c.first_row().fields))
    }.values():
        has_data, several = bool(card.first_row().fields), len(model.all(card.keyword)) > 1
        if (
            card.keyword not in verified.HARMLESS_IF_EMPTY
            or has_data
            or (card.keyword == "INSTANCE" and several)
        ):
            words = (
                f"{card.place}: CalculiX skips {_name(card)} and carries on without it. "
                "Say the same in cards that it has, or remove the card"
            )
            yield Caveat(SKIPPED, words, refusal=has_data or bool(card.parameters))


def _unverified_cards(model: Model) -> Iterator[str]:
    seen = set()
    for card in model.cards:
        taken, found = _taken_for(card), []
        if taken and taken != card.keyword:
            found = [f"{_name(card)}, which CalculiX takes for *{taken}"]
        elif taken in verified.OTHERS and taken != "STEADYSTATEDYNAMICS":
            found = [_name(card)]
        elif taken in verified.CARDS:
            odd = [(k, v) for k, v in card.parameters.items() if not verified.CARDS[taken].has(k, v)]
            found = [f"{key}{'=' * bool(value)}{value} on {_name(card)}" for key, value in odd]
        yield from (f"{words} ({card.place})" for words in found if words.upper() not in seen)
        seen |= {words.upper() for words in found}


def _unverified_elements(model: Model) -> Iterator[str]:
    return (f"{block.type} elements" for block in model.elements if block.type not in verified.ELEMENTS)


def _unverified_loads(model: Model) -> Iterator[str]:
    """CalculiX turns a moment on a shell into forces, which are exact only if it faces along an axis."""
    applied = {
        id(load.row): load for each in model.derived(loads.in_force).values() for load in each
    }.values()
    if odd := next((load for load in applied if not loads.is_scalable(load) or load.label[:1] == "B"), None):
        yield f"the load {odd.label} ({odd.row.place})"
    moments = [load for load in applied if load.is_nodal and load.row.number(1) > 3 and load.magnitude]
    for part in (part for part in model.derived(parts) if part.kind.family == "shell") if moments else ():
        askew = model.nodes[part.rows[abs(stability.normals(model.points, part.corners)).max(axis=1) < 0.999]]
        if odd := next((load for load in moments if np.isin(load.targets, askew).any()), None):
            yield f"a moment on a shell that lies askew ({odd.row.place})"
    normals = [row.number(0) for card in model.all("NORMAL") for row in card.rows()]
    if np.isin(normals, model.element_ids("beam")).any():
        yield "*NORMAL on beams"
    if any(part.type == "U1" for part in model.derived(parts)) and model.all(
        "FREQUENCY", "BUCKLE", "DYNAMIC"
    ):
        yield "U1 elements in a step that is not static"


def _loose_controls(model: Model) -> Iterator[Caveat]:
    for card in (card for card in model.all("CONTROLS") if card.parameters.get("PARAMETERS") == "FIELD"):
        row = card.first_row()
        if (loosest := max(row.number(0), row.number(4))) > _LOOSEST_RESIDUAL:
            words = (
                f"{row.place}: *CONTROLS lets an increment pass with {loosest:g} of the mean force out of "
                "balance, so it need not have converged. Remove the card, or give 0.005"
            )
            yield Caveat("loose-convergence", words, refusal=True, bears_on=RESPONSE)


def _dropped_loads(model: Model, outputs: Mapping[str, "BaseOptions"]) -> Iterator[Caveat]:
    """Loads that a load case would inherit from the last, but for a step between them."""

    def sizes(applied: list[loads.Load]) -> dict[tuple[object, ...], float]:
        found: dict[tuple[object, ...], float] = {}
        for load in applied:
            size = abs(load.magnitude) * len(load.targets) / (buckling.stated(outputs, load.step) or 1)
            found[load.place] = found.get(load.place, 0) + size
        return found

    cases = [step for step in model.steps if step.is_load_case and not step.is_perturbation]
    for last, step in pairwise(cases):
        if step.number > last.number + 1:
            own = [load for load in model.derived(loads.in_force)[step.number] if load.step is step]
            meant = loads.carried(model.derived(loads.in_force)[last.number], step, own)
            left = sizes(loads.inherited(model, step))
            if lost := [place for place, size in sizes(meant).items() if left.get(place, 0) < 0.99 * size]:
                row = next(load.row for load in meant if load.place in lost)
                words = (
                    f"{step} runs without the load at {row.place}, which CalculiX drops at the *BUCKLE or "
                    "PERTURBATION step between. Repeat the load, or say OP=NEW if it should go"
                )
                yield Caveat("dropped-load", words, bears_on=RESPONSE)


def _unread(model: Model) -> Iterator[Caveat]:
    for step in [step for step in model.steps if step.kind == "STEADYSTATEDYNAMICS"][:1]:
        words = (
            f"{step} is a steady-state dynamics step, whose results no limit sees. Read them with a script"
        )
        yield Caveat("unread-step", words, bears_on=RESPONSE)
    for card in model.all("CYCLICSYMMETRYMODEL")[:1]:
        words = f"{card.place}: mass, volume and forces are those of one sector. Multiply by N for the whole"
        yield Caveat("one-sector", words, bears_on=("mass", "volume", *verified.FORCES))


def _user_beams(model: Model) -> Iterator[Caveat]:
    """Joined U1 beams are far too stiff towards direction 2, so only a plane frame can be right."""
    for part in (part for part in model.derived(parts) if part.type == "U1" and len(part.ids) > 1):
        across = beam_axes(part, np.zeros(1))[:, 0, 2]
        is_plane = (abs(across @ across[0]) > 1 - 1e-6).all()
        for step in (step for step in model.steps if step.is_load_case):
            applied = final_forces(model, step)
            is_plane &= abs(applied @ across[0]).max() <= 1e-6 * abs(applied).max()
            for load in model.derived(loads.in_force)[step.number]:
                if load.is_nodal and load.magnitude and 4 <= (direction := int(load.row.number(1))) <= 6:
                    is_plane &= abs(across[0, direction - 4]) > 1 - 1e-6
        if not is_plane:
            words = (
                "CalculiX 2.20 makes joined U1 beams far too stiff towards direction 2 of their sections. "
                "Use "
                "B32R elements, or a plane frame whose loads and directions 1 all lie in its plane"
            )
            yield Caveat("user-beam", words, refusal=True, bears_on=STRUCTURAL)


def _offset_loads(model: Model) -> Iterator[Caveat]:
    """CalculiX spreads a node's force over the section, so an offset gives it no lever arm."""
    cases = [step for step in model.steps if step.is_load_case or step.kind == "BUCKLE"]
    for part in (part for part in model.derived(parts) if part.kind.family in ("beam", "shell")):
        for section, chosen in part.by_section():
            shares = np.array([section.card.number(f"OFFSET{i}", 0) for i in ("", 1, 2)])
            if not shares.any():
                continue
            if part.kind.family == "shell":
                arms = stability.normals(model.points, part.corners[chosen])
            else:
                arms = unit(shares[1:] * section.sides @ beam_axes(part[chosen], np.zeros(1))[:, 0, 1:])
            for step in cases:
                applied = nodal_forces(model, step)[part.rows[chosen]]
                levered = np.linalg.norm(np.cross(arms[:, None], applied), axis=2)
                if (beside := levered > _ASKEW * np.linalg.norm(applied, axis=2)).any():
                    words = (
                        f"CalculiX applies the force on node {model.nodes[part.rows[chosen][beside][0]]} "
                        "at the "
                        f"middle of its offset section ({section.card.place}), so the offset adds no moment. "
                        "If the force acts at the node, apply it through a short stiff beam"
                    )
                    yield Caveat("offset-load", words, bears_on=STRUCTURAL)
                    return
