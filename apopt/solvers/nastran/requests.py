"""Requests to print, added to a deck that lacks them."""

from pathlib import Path

from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck.cards import Line
from apopt.solvers.nastran.deck.model import Model


def request_edits(model: Model) -> dict[Line, str]:
    """What to write in place of some lines, so that each load case prints all displacements and stresses."""
    edits, missing, cases = {}, [], model.control.load_cases
    for name in ("DISPLACEMENT", "STRESS") if cases else ():
        given = [case.commands.get(name[:4]) for case in cases]
        for command in (c for c in given if c and not (c.prints and c.value == "ALL")):
            words = [word for word in command.words if word not in ("PLOT", "PUNCH", "PRINT", "NOPRINT")]
            edits[command.line] = f"{name}{'(' + ','.join(words) + ')' if words else ''} = ALL"
        missing += [f"{name} = ALL"] * (None in given)
    begin, above = model.begin_bulk, model.control.first_subcase or model.control.plotter or model.begin_bulk
    if missing:
        edits[above] = "\n".join([*missing, above.text])
    if not (card := model.parameter("GRDPNT")):
        edits[begin] = f"{edits.get(begin, begin.text)}\n{printing.MASS_REQUEST}"
    elif not printing.asks_for_mass(model):
        edits |= dict.fromkeys(card.lines, "$") | {card.lines[0]: printing.MASS_REQUEST}
    return edits


def with_requests(deck: Path) -> str:
    """The deck with those edits, and its included files taken in."""
    model = Model(deck)
    edits, lines = request_edits(model), map(model.deck.line, range(len(model.deck.texts)))
    return "".join(f"{edits.get(line, line.text)}\n" for line in lines if line.included_name is None)
