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
    begin = model.begin_bulk
    before, after = [edits.get(begin, "")], [printing.MASS_REQUEST] * (not printing.asks_for_mass(model))
    if model.control.solution == "static" and (modes := max(getattr(o, "added_modes", 0) or 0 for o in ours)):
        method = int(model.element_ids("EIGRL", "EIGR", "EIGB").max(initial=0)) + 1
        edits |= {command.line: "SOL 105" for command in model.control.commands if command.key == "SOL"}
        before = [*["SUBCASE 1"] * (not model.control.first_subcase), *before, *_buckling(model, method)]
        after.append(f"EIGRL,{method},,,{modes}")
    edits[begin] = "\n".join(filter(None, [*before, begin.text, *after]))
    lines = map(model.deck.line, range(len(model.deck.texts)))
    texts = [text for line in lines if line.included_name is None and (text := edits.get(line, line.text))]
    return model.deck.rewritten(
        texts + ["ENDDATA"] * (not any(t.upper().startswith("ENDDATA") for t in texts[-50:]))
    )


def _requests(model: Model) -> dict[Line, str]:
    """Each load case gets its own, so that no mode shape is printed. Text for BEGIN BULK goes before it."""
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
    for case in (case for case in control.load_cases if not case.combined):
        lines = []
        for key, name in _REQUESTS.items():
            own = case.commands[key].words if key in case.commands else ()
            words = ["PRINT", *["PUNCH"] * ("PUNCH" in own), *["CORNER"] * (key == "STRE")]
            if key != "ELFO" or own or len(model.element_ids(*RODS, *BARS)):
                lines.append(f"{name}({','.join(words)}) = ALL")
        if start := starts.get(case.number):
            edits[start] = "\n".join([start.text, *lines])
        elif control.plotter:
            edits[control.plotter] = "\n".join([*lines, control.plotter.text])
        else:
            edits[model.begin_bulk] = "\n".join(lines)
    return edits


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
