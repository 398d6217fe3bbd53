"""The deck that Nastran is given: the user's, with requests to print everything that a limit must see."""

import re
from collections.abc import Mapping
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.readers.base import BaseOptions
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck.cards import Line
from apopt.solvers.nastran.deck.control import Subcase
from apopt.solvers.nastran.deck.elements import BARS, RODS
from apopt.solvers.nastran.deck.model import Model

FORMAT = "msc_f06"
_REQUESTS = {"DISP": "DISPLACEMENT", "SPCF": "SPCFORCES", "STRE": "STRESS", "ELFO": "FORCE"}
_PLIES = {"PCOMP": (11, 4), "PCOMPG": (12, 8)}
"""The first ply's SOUT field, and how many fields a ply has."""


def added_buckling(model: Model) -> dict[int, Subcase]:
    """The subcases that buckle each load case of a static deck, by their numbers."""
    if model.control.combinations:
        raise InputError("a SUBCOM cannot be buckled. Write it as a SUBCASE, with a LOAD card")
    return dict(enumerate(model.control.subcases, max(case.number for case in model.control.subcases) + 1))


def prepare(deck: Path, outputs: Mapping[str, BaseOptions]) -> str | None:
    if not (ours := [options for options in outputs.values() if options.format == FORMAT]):
        return None
    model = Model(deck)
    edits = _requests(model) | _ply_requests(model)
    for card in model.all("PARAM"):
        if card.text(0) == "NOCOMPS" or (card.text(0) == "GRDPNT" and not printing.asks_for_mass(model)):
            edits |= dict.fromkeys(card.lines, "")
    control, begin = model.control, model.begin_bulk
    before = [] if control.first_subcase or not control.load_cases else _printing(model, control.subcases[0])
    after = [printing.MASS_REQUEST] * (not printing.asks_for_mass(model))
    if control.solution == "static" and (modes := max(getattr(o, "added_modes", 0) or 0 for o in ours)):
        method = int(model.element_ids("EIGRL", "EIGR", "EIGB").max(initial=0)) + 1
        changed = {"SOL": "SOL 105", "ANAL": ""}
        edits |= {
            command.line: changed[command.key] for command in control.commands if command.key in changed
        }
        before = [*["SUBCASE 1"] * (not control.first_subcase), *before, *_buckling(model, method)]
        after.append(f"EIGRL,{method},,,{modes}")
    edits[begin] = "\n".join([begin.text, *after])
    last = control.plotter or begin
    edits[last] = "\n".join([*before, edits.get(last, last.text)])
    lines = map(model.deck.line, range(len(model.deck.texts)))
    texts = [text for line in lines if line.included_name is None and (text := edits.get(line, line.text))]
    return model.deck.rewritten(
        texts + ["ENDDATA"] * (not any(t.upper().startswith("ENDDATA") for t in texts[-50:]))
    )


def _requests(model: Model) -> dict[Line, str]:
    """Each load case gets its own, in place of the deck's, so that no mode shape is printed."""
    control = model.control
    # One request for SORT2 has every table printed by node or element, and not by subcase.
    edits = {
        c.line: re.sub("(?i)SORT2", "SORT1", c.line.text) for c in control.commands if "SORT2" in c.words
    }
    if not control.load_cases:
        return edits
    edits |= {command.line: "" for command in control.commands if command.key in _REQUESTS}
    edits |= {c.line: "" for c in control.commands if c.key == "PARAM" and c.value == "NOCOMPS"}
    starts = {int(c.value): c.line for c in control.commands if c.key == "SUBC" and c.value.isdecimal()}
    for case in (case for case in control.load_cases if case.number in starts):
        edits[starts[case.number]] = "\n".join([starts[case.number].text, *_printing(model, case)])
    return edits


def _printing(model: Model, case: Subcase) -> list[str]:
    lines = []
    for key, name in _REQUESTS.items():
        own = case.commands[key].words if key in case.commands else ()
        words = ["PRINT", *["PUNCH"] * ("PUNCH" in own), *["CORNER"] * (key == "STRE")]
        if key != "ELFO" or own or len(model.element_ids(*RODS, *BARS)):
            lines.append(f"{name}({','.join(words)}) = ALL")
    return lines


def _buckling(model: Model, method: int) -> list[str]:
    lines = []
    for number, case in added_buckling(model).items():
        lines += [f"SUBCASE {number}", f"STATSUB = {case.number}", f"METHOD = {method}"]
        lines += [f"{key} = {case.selects(key)}" for key in ("SPC", "MPC") if case.selects(key)]
    return lines


def _ply_requests(model: Model) -> dict[Line, str]:
    """A ply's stress is printed only if its SOUT is YES."""
    edits: dict[Line, str] = {}
    for card in model.all(*_PLIES) if model.control.load_cases else ():
        first, step = _PLIES[card.name]
        for index in range(first, len(card.fields), step):
            if any(card.fields[index - 3 : index + 1]) and card.text(index) != "YES":
                line, position = card.locate(index)
                edits[line] = _with_field(edits.get(line, line.text), line.width, position, "YES")
    return edits


def _with_field(text: str, width: int | None, position: int, word: str) -> str:
    if width is None:
        words = text.split(",")
        words += [""] * (position + 2 - len(words))
        words[position + 1] = word
        return ",".join(words)
    start = 8 + position * width
    return f"{text[:start]:<{start}}{word:<{width}}{text[start + width :]}"
