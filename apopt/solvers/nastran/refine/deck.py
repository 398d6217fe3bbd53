"""Writes a deck anew on the finer mesh. A card that is not known to carry over is refused."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.refine import loads
from apopt.solvers.nastran.refine.mesh import RIGID, SPLIT, WHOLE, Fields, FineMesh
from apopt.solvers.nastran.refine.supports import Supports
from apopt.structure.mesh import joined
from apopt.structure.refinement.subdivision import OWN_DECK

_UNCHANGED = re.compile(
    r"MAT\w+|CORD[12][RCS]|P(SHELL|SHEAR|COMP[G1]?|SOLID|ROD|BARL?|BEAML?|BUSH|ELAS|MASS)|PARAM|MDLPRM|DEBUG"
    r"|GRID|GRDSET|SPOINT|BAROR|BEAMOR|PLOTEL|EIG(RL|R|B)|SUPORT|SPC[1D]?|MPC|MPCADD|TABLE\w+"
    r"|LOAD|GRAV|RFORCE|SLOAD|(FORCE|MOMENT)[12]?|TEMPD?"
)
"""Cards that name no element, or only nodes that stay where they are."""
_ON_ELEMENTS = {
    "PLOAD1": loads.bar_load,
    "PLOAD2": loads.uniform_pressure,
    "PLOAD4": loads.pressure,
    "TEMPP1": loads.shell_temperature,
}
_SET = re.compile(r"\s*SET\s+(\d+)\s*=", re.IGNORECASE)


def refined(deck: Path, halvings: int) -> str:
    fine = FineMesh(Model(deck), halvings)
    model, supports = fine.model, Supports(fine)
    supports.check_ties()
    lines = [*_control(fine), model.begin_bulk.text]
    for card in model.all(*(name for name in model.deck.names if not name.startswith("INCLUDE"))):
        new = _carried(card, fine, supports)
        lines += [line.text for line in card.lines] if new is None else map(_written, new)
    for new in (
        map(supports.grid, fine.grids()),
        supports.added(),
        loads.nodal_loads(fine),
        loads.temperatures(fine),
    ):
        lines += map(_written, new)
    return "\n".join([*lines, "ENDDATA", ""])


def _carried(card: Card, fine: FineMesh, supports: Supports) -> Iterable[Fields] | None:
    """The cards that take this one's place, or None if it stays."""
    if card.name in SPLIT:
        return fine.elements(card)
    if card.name in _ON_ELEMENTS:
        return _ON_ELEMENTS[card.name](fine, card)
    if card.name == "PSOLID" and card.text(3) in ("2", "TWO"):  # Too few points for quadratic elements.
        return [["PSOLID", *card.fields[:3], 3, *card.fields[4:]]]
    if card.name == "SPCADD":
        return supports.combination(card)
    if card.name == "RBE2":
        return [supports.rigid(card)]
    if loads.is_spread(card):
        return []
    if card.name in WHOLE + RIGID or _UNCHANGED.fullmatch(card.name):
        return None
    raise InputError(f"{card.place}: {card.name} cannot be carried to a finer mesh. {OWN_DECK}")


def _control(fine: FineMesh) -> Iterator[str]:
    """A SET may mean nodes or elements, so it gains both. Their new numbers are apart from all others."""
    continued = False
    for line in map(fine.model.deck.line, range(fine.model.deck.begin or 0)):
        found = _SET.match(line.text)
        if found and "ALL" not in line.text.upper() and "." not in line.text:
            old = fine.model.control.members(found[1])
            members = np.unique(joined([fine.mesh.children(old), fine.transfer.inherited(old)]))
            runs = np.split(members, np.flatnonzero(np.diff(members) > 1) + 1)
            words = [f"{run[0]} THRU {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
            yield f"SET {found[1]} = " + ",\n".join(
                ", ".join(words[i : i + 2]) for i in range(0, len(words), 2)
            )
            continued = line.text.endswith(",")
        elif continued:
            continued = line.text.endswith(",")
        elif line.included_name is None:
            yield line.text


def _written(card: Fields) -> str:
    """In large fields, which every Nastran reads alike."""
    name, *words = (f"{word:.9E}" if isinstance(word, float) else str(word) for word in card)
    while words and not words[-1]:
        words.pop()
    rows = ["".join(f"{word:>16}" for word in words[i : i + 4]) for i in range(0, -(-len(words) // 8) * 8, 4)]
    heads = [f"{name}*", *["*"] * (len(rows) - 1)]
    return "*\n".join(f"{head:<8}{row:<64}" for head, row in zip(heads, rows, strict=True)).rstrip()
