"""Turns an APDL script into a template: placeholders for its parameters, and the listings that are needed."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.ansys import requests
from apopt.solvers.ansys.script import Command, Script
from apopt.solvers.deck_files import is_absolute
from apopt.solvers.draft import Draft, Size
from apopt.solvers.names import Names, spelt

_SECTIONS = {"R": 1, "RMORE": 0, "RMODIF": 2, "SECDATA": 0}
_GEOMETRY = {
    **dict.fromkeys(("K", "N", "KMODIF", "NMODIF"), 1),
    **dict.fromkeys(
        ("BLOCK", "BLC4", "BLC5", "RECTNG", "CYL4", "CYL5", "CYLIND", "PCIRC", "SPHERE", "CONE"), 0
    ),
    **{
        "VEXT": 3,
        "VOFFST": 1,
        "LFILLT": 2,
        "AFILLT": 2,
        "CIRCLE": 1,
        "KGEN": 4,
        "LGEN": 4,
        "AGEN": 4,
        "VGEN": 4,
    },
    "NGEN": 5,
}
"""Commands that give sizes, each with the first of its fields that does."""
_COUNTS = {"*DO": 1, "*DIM": 2, "LESIZE": 3, "MAT": 0, "TYPE": 0, "REAL": 0, "SECNUM": 0}
"""And those that take whole numbers."""
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?")


def draft_from(deck: Path) -> Draft:
    script = Script(deck)
    if not script.solves:
        raise InputError(f"{deck.name} has no SOLVE. Start from a script that runs")
    draft = Draft("ansys", deck.parent, script.files)
    plain = _plain_parameters(script)
    counts = _uses(script, _COUNTS)
    for commands in (_SECTIONS, _GEOMETRY):
        uses = {name: places for name, places in _uses(script, commands).items() if name not in counts}
        if sizes := [name for name, command in plain.items() if name in uses and float(command.field(1)) > 0]:
            break
    else:
        raise InputError(
            f"{deck.name} has no NAME = value line that sets a section or a dimension. Write each size "
            "that may change as one, such as THICK = 5, and use it: SECDATA,THICK"
        )
    names = Names()
    for own, command in plain.items():
        text, value = command.field(1), float(command.field(1))
        name = _put_placeholder(draft, command, names)
        if own in sizes:
            draft.sizes[name] = Size(name, value, f"used by {', '.join(uses[own][:3])}")
        else:
            draft.add("parameters", name, spelt(value), f"{own} = {text}")
    draft.notes.append(
        f"The variables are the parameters that set {'sections' if commands is _SECTIONS else 'geometry'}. "
        "Move any line between variables and parameters, and keep spans and loads as parameters."
    )
    if commands is _GEOMETRY and script.all("SF", "SFA", "SFL", "SFE", "SFBEAM"):
        draft.notes.append(
            "A pressure's force changes with the face that it acts on: divide it by that area."
        )
    if found := requests.results_of(script):
        draft.notes.append(f"Its results can be outputs too, such as {{from: parameter, name: {found[0]}}}.")
    _add_requests(draft, script)
    return draft


def _plain_parameters(script: Script) -> dict[str, Command]:
    """Those that are given a number once, before anything is solved."""
    targets = Counter(command.field(0) for command in script.all("*SET", "*GET", "*DO"))
    earlier = script.commands[: script.commands.index(script.solves[-1])]
    return {
        name: command
        for command in earlier
        if command.is_("*SET")
        and (name := command.field(0)).isidentifier()
        and _PLAIN.fullmatch(command.field(1))
        if targets[name] == 1 and not command.depth and name[0] != "_" and not is_absolute(command.file)
    }


def _uses(script: Script, commands: dict[str, int]) -> dict[str, list[str]]:
    """For each parameter, the commands of these that it reaches, by itself or through others."""
    sources: dict[str, set[str]] = defaultdict(set)
    uses: dict[str, dict[str, None]] = defaultdict(dict)

    def reaching(words: set[str]) -> set[str]:
        return words.union(*(sources[word] for word in words))

    layered = False
    for command in script.commands:
        layered = command.field(1).startswith("SHEL") if command.is_("SECTYPE") else layered
        if layered and command.is_("SECDATA"):  # A layer's material and angle follow its thickness.
            command = replace(command, fields=command.fields[:1])
        if command.is_("*SET"):
            sources[command.field(0).partition("(")[0]] |= reaching(command.words(1))
        for name in (name for name in commands if command.is_(name)):
            for word in reaching(command.words(commands[name])):
                uses[word][name] = None
    return {name: list(places) for name, places in uses.items()}


def _put_placeholder(draft: Draft, command: Command, names: Names) -> str:
    """Returns its name in the study, in the script's own letter case."""
    own, value = map(re.escape, command.fields[:2])
    line = draft.line(command.file, command.line)
    found = re.search(rf"(?<!\w)({own})\s*[=,]\s*({value})", line, re.IGNORECASE)
    assert found
    name = names.new(found[1], "p")
    draft.replace(
        command.file, command.line, f"{line[: found.start(2)]}{{{{ {name} }}}}{line[found.end() :]}"
    )
    return name


def _add_requests(draft: Draft, script: Script) -> None:
    for (file, before), lines in requests.additions(script).items():
        if before > 1 and lines:  # After the line above, since the last may have none below it.
            draft.replace(file, before - 1, "\n".join([draft.line(file, before - 1), *lines]))
        else:
            draft.insert(file, before, lines)
    for solve in script.solves:
        kind = requests.QUANTITIES.get(script.analysis(solve))
        draft.quantities |= {kind} if kind else {"displacement", "von_mises"}
    dense = any("DENS" in command.fields[:1] for command in script.all("MP", "MPDATA", "TB"))
    if not dense or script.all("/OUTPUT"):
        draft.objective = "volume"
        reason = "/OUTPUT may send the mass elsewhere" if dense else "The script has no density"
        draft.notes.append(f"{reason}, so the objective is volume, not mass.")
