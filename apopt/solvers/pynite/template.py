"""Writes catalog rows into the add_section calls of a PyNiteFEA script."""

import ast
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.draft import Draft
from apopt.solvers.pynite.slopes import recorded
from apopt.structure.frames import Chooser
from apopt.text.encoding import read_text

_BY_HAND = "In a copy, write {{ beam.A }} and the like where the numbers stand, as in `apopt init building`"


def draft_members(script: Path, choose: Chooser) -> Draft:
    if not (model := recorded(script)):
        raise InputError(f"{script.name} fails, or does more than build a frame. {_BY_HAND}")
    draft = Draft("pynite", script.parent, {script.name})
    moduli = {member[3]: model["materials"][member[2]] for member in model["members"].values()}
    calls = [
        node
        for node in ast.walk(ast.parse(read_text(script)))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "add_section"
    ]
    for call in sorted(calls, key=lambda call: call.lineno):
        named = next(iter([*call.args, *(word.value for word in call.keywords if word.arg == "name")]), None)
        first, last = call.lineno, call.end_lineno or call.lineno
        if not isinstance(named, ast.Constant) or sum(other.lineno == first for other in calls) > 1:
            raise InputError(
                f"{script.name}, line {first}: give each section a call and a line of its own. {_BY_HAND}"
            )
        if (name := str(named.value)) not in moduli:
            continue
        area, about_y, about_z, _ = model["sections"][name]
        variable = choose(name, moduli[name][0], area, (max(about_y, about_z), min(about_y, about_z)), None)
        columns = ("A", "Iz", "Iy", "It") if about_z >= about_y else ("A", "Iy", "Iz", "It")
        numbers = ", ".join(f"{{{{ {variable}.{column} }}}}" for column in columns)
        before = draft.line(script.name, first).encode()[: call.col_offset].decode()
        after = draft.line(script.name, last).encode()[call.end_col_offset :].decode()
        for number in range(first + 1, last + 1):
            draft.replace(script.name, number, "")
        draft.replace(
            script.name, first, f"{before}{ast.unparse(call.func)}({named.value!r}, {numbers}){after}"
        )
    draft.objective = "sum(member_mass)"
    draft.quantities.add("displacement")
    return draft
