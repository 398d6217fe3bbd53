"""The deck that MYSTRAN is given: the user's model, with the requests and cards that true results need."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.control import Command, Subcase
from apopt.solvers.nastran.deck.elements import BARS, RODS, blocks
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.mystran import substitutes, verified
from apopt.solvers.nastran.mystran.load_sets import drop_unselected, load_set, mend_supports
from apopt.solvers.nastran.mystran.mending import Edits, card_lines, mend_model
from apopt.structure.mesh import joined

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

FORMATS = ("f06", "nastran_item")
_REQUESTS = {
    "DISP": "DISPLACEMENT",
    "SPCF": "SPCFORCES",
    "OLOA": "OLOAD",
    "STRE": "STRESS(CORNER)",
    "ELFO": "ELFORCE",
}


def buckling_deck(case: Subcase) -> str:
    """The name, without its suffix, of the buckling analysis that is added for a load case."""
    return f"buckling{case.number}"


def prepare(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
    """The text to analyse. Any buckling decks that an output adds are written beside it."""
    ours = [options for options in outputs.values() if options.format in FORMATS]
    if not ours:
        return None
    model, others_read = Model(deck), any(o.format not in (*FORMATS, "members") for o in outputs.values())
    try:
        len(model.nodes) + len(model.points)
    except InputError:  # MYSTRAN quotes such a card, and no result can be read beside it.
        return None
    if model.control.solution == "static" and (modes := max(getattr(o, "added_modes", 0) or 0 for o in ours)):
        for case in model.control.load_cases:
            (deck.parent / f"{buckling_deck(case)}.bdf").write_bytes(_buckling(model, case, modes).encode())
    return _analysed(model, others_read)


def _analysed(model: Model, others_read: bool) -> str:
    """Where other readers or scripts may read the results, the user's own requests stay as they are."""
    control, edits, selected = model.control, Edits(), set()
    lines = [command.line.text for command in control.commands if command.key in ("SOL", "CEND")]
    lines += ["ECHO = NONE"] * all(command.key != "ECHO" for command in control.commands)
    body = []
    for number, case in enumerate(control.subcases, _free_set(model)):
        is_loaded = any(case is other for other in control.load_cases)
        kept = {
            k: c for k, c in case.commands.items() if k in verified.OUTPUT_COMMANDS - {"ECHO"} and c.prints
        }
        own = []
        if is_loaded:
            kept = {key: command for key, command in kept.items() if others_read or key not in _REQUESTS}
            wanted = (
                _REQUESTS.keys()
                - kept.keys()
                - ({"ELFO"} if not len(model.element_ids(*RODS, *BARS)) else set())
            )
            selected.add(loading := load_set(model, case, edits, number))
            own = [*_selections(case, loading), *(f"{_REQUESTS[key]} = ALL" for key in sorted(wanted))]
        else:
            own = _selections(case if control.solution == "modes" else control.subcases[0], 0, heated=False)
            own += [f"METHOD = {case.selects('METH')}"] * bool(case.selects("METH"))
        body += [f"SUBCASE {case.number}", *own, *(command.line.text for command in kept.values())]
        lines += [text for text in _sets(model, list(kept.values())) if text not in lines]
    lines += [command.line.text for command in control.commands if command.key == "ECHO"][-1:]
    return model.deck.rewritten([*lines, *body, *_bulk(model, edits, selected, others_read)])


def _buckling(model: Model, case: Subcase, modes: int) -> str:
    edits, number = Edits(), _free_set(model)
    loading, first = load_set(model, case, edits, number), case.terms[0][0]
    edits.dropped |= {start for name in ("EIGRL", "EIGR") for start in model.deck.starts(name)}
    joints = len(np.unique(joined(block.nodes.ravel() for block in blocks(model))))
    edits.add("EIGRL", 1, "", "", max(min(modes, joints - 2), 1), "", "", 0.0)  # A small model has few modes.
    control = [
        "SUBCASE 1",
        *_selections(first, loading),
        "SUBCASE 2",
        *_selections(first, 0, False),
        "METHOD = 1",
    ]
    return "\n".join(["SOL 105", "CEND", "ECHO = NONE", *control, *_bulk(model, edits, {loading}, False), ""])


def _free_set(model: Model) -> int:
    return int(model.element_ids(*loads.LOADS, *loads.OTHER_LOADS, "LOAD").max(initial=0)) + 1


def _selections(case: Subcase, loading: int, heated: bool = True) -> list[str]:
    sets = {
        "SPC": case.selects("SPC"),
        "MPC": case.selects("MPC"),
        "LOAD": loading,
        "TEMP": heated * case.selects("TEMP"),
    }
    return [f"{name} = {number}" for name, number in sets.items() if number]


def _sets(model: Model, commands: list[Command]) -> list[str]:
    """The SET commands that these name."""
    names = {command.value for command in commands}
    found = (command for command in model.control.commands if command.key == "SET" and command.value in names)
    return ["\n".join(line.text for line in (command.line, *command.continued)) for command in found]


def _bulk(model: Model, edits: Edits, selected: set[int], others_read: bool) -> list[str]:
    deck = model.deck
    mend_model(model, edits)
    mend_supports(model, edits)
    substitutes.substitute(model, edits)
    drop_unselected(model, edits, selected)
    edits.dropped |= {
        start for name in deck.names if not verified.is_passed_on(name) for start in deck.starts(name)
    }
    edits.dropped |= set(deck.starts("PARAM"))
    # Without AUTOSPC, a node that nothing uses stops MYSTRAN. The audit finds any load that it holds.
    own = ("GRDPNT", "AUTOSPC") if model.control.solution == "static" else ("GRDPNT",)
    for name, card in {card.text(0): card for card in model.all("PARAM") + model.control.parameters}.items():
        if verified.is_passed_parameter(name) and name not in own and (others_read or name != "POST"):
            edits.add("PARAM", *card.fields)
    weighed = model.parameter("GRDPNT") if printing.asks_for_mass(model) else None
    edits.add("PARAM", "GRDPNT", weighed.integer(1) if weighed else 0)
    for card in deck.overrunning:  # MYSTRAN drops what stands beyond the tenth field.
        edits.change(card, {0: edits.changed.get(card.start, ("", card.fields))[1][0]})
    texts = list(deck.texts)
    for start in edits.dropped | edits.changed.keys():
        if start < 0:
            edits.added += card_lines(*edits.changed[start])
            continue
        for index in deck.span(start):
            texts[index] = ""
        if start not in edits.dropped:
            texts[start] = "\n".join(card_lines(*edits.changed[start]))
    for index in deck.include_indices:
        texts[index] = ""
    return ["BEGIN BULK", *edits.added, *filter(None, texts[(deck.begin or 0) + 1 :])]
