"""A Nastran deck's rods and bars, for member checks. Each property is a set by its number, as is each SET."""

from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft
from apopt.solvers.nastran.deck import loads, mass
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.elements import BARS, RODS, Block, bar_axes, bar_ends, blocks
from apopt.solvers.nastran.deck.materials import material
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.sections import added_mass, section
from apopt.solvers.nastran.mystran import f06
from apopt.solvers.nastran.requests import request_edits
from apopt.structure.frames import Chooser, Frame
from apopt.structure.mesh import Ids, joined, rows_of

_SHAPES = {
    "TUBE": "round",
    "TUBE2": "round",
    "ROD": "round",
    "BOX": "box",
    "BOX1": "box",
    "I": "I",
    "I1": "I",
}
_LINKS = ("CELAS1", "CELAS2", "CBUSH", "RBE2", "RBE3", "RBAR", "MPC")
_NOT_LINEAR = ("CGAP", "MATS1", "NLPARM", "BCTSET", "BCTABLE")


def mystran_frame(folder: Folder, deck: str) -> Frame:
    options = f06.Options.model_validate(
        {"file": f"{Path(deck).stem}.F06", "format": "f06", "quantity": "end_force", "deck": deck}
    )
    return frame_of(folder.parsed(deck, Model), f06.read(folder, options))


def frame_of(model: Model, end_force: Labelled) -> Frame:
    """`end_force` has a row for each case, element and end."""
    lines = blocks(model, *RODS, *BARS)
    ids, labels = joined(block.ids for block in lines), end_force.axes[0]
    cases = [case for case in model.control.load_cases if case.number in labels["case"]]
    _refuse_uneven_loads(model)
    forces = np.zeros((len(cases), len(ids), 2, 6))
    for place, case in enumerate(cases):
        own = labels["case"] == case.number
        if (rows := rows_of(labels["element"][own][::2], ids)).min() < 0:
            raise ReadError(
                f"subcase {case.number} has no forces for element {ids[rows.argmin()]}. Write ELFORCE = ALL"
            )
        forces[place] = end_force.values[own].reshape(-1, 2, 6)[rows]
    ends = np.concatenate([bar_ends(model, block.card) for block in lines])
    axes = np.concatenate([_axes(model, block) for block in lines])
    masses = np.concatenate([mass.element_masses(model, block) for block in lines]) * mass.mass_factor(model)
    for place, case in enumerate(cases):
        cards = [(c, f * g) for term, f in case.terms for c, g in loads.selected(model, term.selects("LOAD"))]
        for card, factor in (pair for pair in cards if pair[0].name in loads.INERTIA):
            # The solver puts a bar's weight on its nodes. Between them it hangs on the bar.
            weight = factor * masses[:, None] * loads.acceleration(model, card, ends.mean(axis=1))
            forces[place, :, :, :3] += np.einsum("eij,ej->ei", axes, weight)[:, None] * [[0.5], [-0.5]]
    held = np.all([loads.held(model, case)[:, :3] for case in cases], axis=0)
    held = np.abs(model.node_axes * held[..., None]).max(axis=1) > 0.99
    others = [model.nodes[block.nodes].ravel() for block in blocks(model) if block.card not in (*RODS, *BARS)]
    linked = {int(text) for card in model.all(*_LINKS) for text in card.fields[1:] if text.isdecimal()}
    return Frame(
        elements=ids,
        nodes=model.nodes[np.concatenate([block.nodes for block in lines])],
        ends=ends,
        y_axes=axes[:, 1],
        sections=np.concatenate([np.array(list(map(_section, b.properties)))[b.which] for b in lines]),
        sets=_sets(model, lines, ids),
        held={
            int(node): np.flatnonzero(own).tolist()
            for node, own in zip(model.nodes, held, strict=True)
            if own.any()
        },
        cases=[case.number for case in cases],
        forces=forces,
        attached={*joined(others).tolist(), *linked},
    )


def _axes(model: Model, block: Block) -> Vector:
    if block.card in RODS:
        return np.zeros((len(block.ids), 3, 3))
    cards = model.numbered(block.card)
    return np.array([bar_axes(model, cards[number]) for number in block.ids.tolist()])


def _section(card: Card) -> tuple[float, float, float]:
    if card.name in ("PROD", "CONROD"):
        return mass.bar_area(card), np.nan, np.nan
    found = section(card)
    return found.area, found.iy, found.iz


def _sets(model: Model, lines: list[Block], ids: Ids) -> dict[str, Ids]:
    sets: dict[str, Ids] = {}
    for block in (block for block in lines if block.card != "CONROD"):
        for place, card in enumerate(block.properties):
            sets[str(card.integer(0))] = block.ids[block.which == place]
    listed = {
        f"SET {name}": np.intersect1d(model.control.members(name), ids) for name in model.control.set_names
    }
    return sets | {name: own for name, own in listed.items() if len(own)}


def _refuse_uneven_loads(model: Model) -> None:
    """The forces at a bar's ends tell the moment between them only under an even load."""
    for card in model.all("PLOAD1"):
        whole = card.text(3).startswith("FR") and (card.number(4), card.number(6)) == (0, 1)
        if not whole or card.number(5) != card.number(7) or card.text(2).startswith("M"):
            raise ReadError(
                f"{card.place}: member checks take a PLOAD1 only as an even force from 0. to 1. of its bar. "
                "Divide the bar where the load changes"
            )


def nonlinearity(deck: Path) -> str | None:
    model = Model(deck)
    return next((f"the deck's {name} is not linear" for name in _NOT_LINEAR if model.all(name)), None)


def draft_members(deck: Path, choose: Chooser) -> Draft:
    """A bar's property becomes a PBAR, which can hold a rolled section's fillets and its true torsion."""
    model = Model(deck)
    draft = Draft("mystran", deck.parent, model.deck.files)
    cards = {card.start: card for block in blocks(model, "CROD", "CBAR") for card in block.properties}
    for card in (card for card in cards.values() if not is_absolute(card.lines[0].file)):
        area, about_y, about_z = _section(card)
        modulus = material(model, card.integer(1)).modulus
        if card.name == "PROD":
            name = choose(card.text(0), modulus, area, None, None)
            torsion = f"{name}.It" if card.number(3) else ""
            fields = [f"{name}.A", torsion, f"({name}.h / 2)" * bool(torsion), card.text(5)]
        else:
            shape = _SHAPES.get(card.text(3)) if card.name == "PBARL" else None
            name = choose(card.text(0), modulus, area, (max(about_y, about_z), min(about_y, about_z)), shape)
            fields = _bar_fields(name, about_z >= about_y, added_mass(card))
        for line in card.lines[1:]:
            draft.replace(line.file, line.number, "$")
        first, kind = card.lines[0], "PROD" if card.name == "PROD" else "PBAR"
        draft.replace(first.file, first.number, _large_fields(kind, [card.text(0), card.text(1), *fields]))
        if not mass.density(model, card) > 0:
            draft.objective = "sum(member_mass)"
    if not model.control.load_cases:
        raise InputError(
            f"{deck.name} has no load case to check its members under. Start from a SOL 101 deck"
        )
    if left := [name for name in ("CONROD", "CBEAM") if model.all(name)]:
        draft.notes.append(
            f"{' and '.join(left)} elements keep their sections. Use CROD or CBAR to size them."
        )
    for line, text in request_edits(model).items():
        draft.replace(line.file, line.number, text)
    draft.quantities.add("displacement")
    return draft


def _bar_fields(name: str, deep_in_y: bool, added: float) -> list[str]:
    """From A to the last recovery point, which are the section's corners."""
    (first, y), (second, z) = [("Iy", "h"), ("Iz", "b")][:: 1 if deep_in_y else -1]
    signs = (("", ""), ("", "-"), ("-", "-"), ("-", ""))
    corners = [
        f"({sign}{name}.{side} / 2)" for pair in signs for sign, side in zip(pair, (y, z), strict=True)
    ]
    nsm = f"{added:.8E}" if added else ""
    return [f"{name}.A", f"{name}.{first}", f"{name}.{second}", f"{name}.It", nsm, "", *corners]


def _large_fields(name: str, fields: list[str]) -> str:
    cells = [
        f"{{{{ {text} | field16 }}}}" if text[:1].isalpha() or "(" in text else f"{text:<16}"
        for text in fields
    ]
    cells += [""] * (-len(cells) % 8)
    rows = ["".join(cells[start : start + 4]) for start in range(0, len(cells), 4)]
    return "\n".join(f"{'*' if i else name + '*':<8}{row}".rstrip() for i, row in enumerate(rows))
