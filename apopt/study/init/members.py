"""`apopt init --from DECK --catalog NAME`: a catalog variable and a member check for each section."""

import json
import math
import re
from pathlib import Path
from typing import Any

from apopt.problem.errors import InputError, suggest
from apopt.solvers.draft import Draft
from apopt.solvers.interface import Solver
from apopt.solvers.registry import solvers
from apopt.steel.library import LIBRARIES, library
from apopt.steel.units import STRESS, Units
from apopt.study.survey import adapter_for_deck

_SYSTEMS = [Units.named(*pair) for pair in (("mm", "N"), ("m", "N"), ("m", "kN"), ("mm", "kN"), ("cm", "kN"))]
_SYSTEMS += [Units.named(*pair) for pair in (("in", "kip"), ("in", "lbf"), ("ft", "kip"), ("ft", "lbf"))]
_STEEL = 205_000.0
"""MPa, to within a tenth. A deck's modulus tells its units."""
_CODES = {"eu": ("en1993", 355.0, "S355"), "aisc": ("aisc360", 50 * 6.894757293168, "50 ksi")}
_FAMILIES = {
    "eu": {
        "I": "family in ['IPE', 'HEA', 'HEB']",
        "box": "family in ['SHS', 'RHS']",
        "round": "family == 'CHS'",
    },
    "aisc": {"I": "family == 'W'", "box": "shape == 'box'", "round": "family == 'HSS' and shape == 'round'"},
}


def draft_steel(deck: Path, catalog: str, adapter: str | None, folder: Path) -> tuple[Solver, Draft]:
    if (catalog := catalog.casefold()) not in LIBRARIES:
        raise InputError(
            f"--catalog: there is no built-in catalog '{catalog}'. {suggest(catalog, LIBRARIES)}"
        )
    scripted = (s for s in solvers().values() if s.has("draft_members") and not s.has("draft"))
    if adapter or not (solver := next((s for s in scripted if s.recognizes(deck)), None)):
        adapter, solver = adapter_for_deck(deck, adapter, folder)
    if not solver.has("draft_members"):
        raise InputError(f"{deck.name}: apopt finds no members in this kind of deck. Leave --catalog out")
    sections = _Sections(deck, catalog)
    draft = solver.draft_members(deck, sections)
    if not (units := sections.units):
        raise InputError(
            f"{deck.name} has no bars or beams to take a catalog's sections. Leave --catalog out"
        )
    draft.adapter = adapter or draft.adapter
    draft.is_analysis = False  # No catalog row is the deck's own section, and beams need no finer mesh.
    code, strength, grade = _CODES[catalog]
    draft.add("units", "length", units.length, "as the deck's Young's modulus shows")
    draft.add("units", "force", units.force)
    draft.add(
        "parameters",
        "fy",
        f"{strength / units.size(STRESS):.6g}".replace("e+", "e"),
        f"{grade}: set your grade",
    )
    for variable, (name, keys) in sections.found.items():
        draft.add("variables", variable, keys, "the start is the nearest to the deck's section")
        owner = name if name.isdecimal() else json.dumps(name, ensure_ascii=False)
        draft.add("members", variable, f"{{set: {owner}, section: {variable}, code: {code}, fy: fy}}")
    draft.add("constraints", "strength", "member_utilization <= 1")
    draft.notes += [
        "The deck's loads are taken as design loads. To factor its load cases, add `combinations`.",
        "A member buckles over its length between joints. Where the frame sways, or a joint does not hold it",
        "sideways, give its `buckling_length`. See docs/reference/members.md.",
    ]
    return solver, draft


class _Sections:
    def __init__(self, deck: Path, catalog: str) -> None:
        self._deck, self._catalog = deck, catalog
        self.units: Units | None = None
        self.found: dict[str, tuple[str, str]] = {}
        """For each variable, its set and its keys."""

    def __call__(
        self, name: str, modulus: float, area: float, inertias: tuple[float, float] | None, shape: str | None
    ) -> str:
        units = next((u for u in _SYSTEMS if abs(modulus * u.size(STRESS) / _STEEL - 1) < 0.1), None)
        if not units or self.units not in (None, units):
            raise InputError(
                f"{self._deck.name}: section {name} has a Young's modulus of {modulus:g}, which is not "
                "steel's in "
                "any usual units. The catalogs and member checks are for steel"
            )
        self.units = units
        if not shape:
            alike = inertias is None or inertias[0] < 1.1 * inertias[1]
            shape = "box" if alike else "I"
        rows = [
            r
            for r in library(self._catalog, units)
            if r["shape"] == shape and r["family"] not in ("HEM", "Pipe")
        ]

        def distance(row: dict[str, Any]) -> float:
            pairs = zip(
                (area, *(inertias or ())), (row["A"], row["Iy"], row["Iz"]), (2, 2, 0.5), strict=False
            )
            return sum(weight * math.log(ours / theirs) ** 2 for ours, theirs, weight in pairs if ours > 0)

        variable = stem = "section_" + re.sub(r"\W+", "_", name.lower(), flags=re.ASCII).strip("_")
        while variable in self.found:
            variable = f"{stem}_{len(self.found) + len(variable)}"
        where, start = _FAMILIES[self._catalog][shape], min(rows, key=distance)["name"]
        self.found[variable] = name, f'{{catalog: {self._catalog}, where: "{where}", start: {start}}}'
        return variable
