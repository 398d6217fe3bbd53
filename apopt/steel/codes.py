"""The design codes by name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from apopt.steel.actions import MY, MZ
from apopt.steel.aisc360 import Strengths
from apopt.steel.en1993.buckling import Buckling
from apopt.steel.en1993.classes import Classes
from apopt.steel.en1993.sections import section_checks
from apopt.steel.members import Check, Members
from apopt.steel.terms import Term, let, when

CHECKS = (
    *("tension", "buckling_y", "buckling_z", "buckling_torsional", "bending_y", "bending_z"),
    *("lateral_torsional", "shear_z", "shear_y", "torsion", "section", "interaction", "interaction_y"),
    *("interaction_z", "interaction_torsion", "slender_plate"),
)
"""Those of every code. Of two with the same utilization, the simpler comes first and is said to govern."""


@dataclass(frozen=True)
class Code:
    title: str
    modulus: float
    """Young's modulus, in MPa."""
    rules: Callable[[Members], dict[str, Check]]
    lacks: tuple[str, ...]

    @property
    def checks(self) -> list[str]:
        return [name for name in CHECKS if name not in self.lacks]

    def check(self, members: Members) -> dict[str, Check]:
        with np.errstate(all="ignore"):  # Both branches of a `where` are worked out.
            return self.rules(members)


def _slender_plate(m: Members, clause: str, excess: Term) -> dict[str, Check]:
    """Zero for a section that the rules cover, and above 1 for one that they do not."""
    compressed = (m.actions.compression > 0) | (m.actions.largest[[MY, MZ]] > 0).any(axis=0)
    ratio = let("s_max", excess, meaning="slenderness of the plates, over the most that is covered")
    return {"slender_plate": Check(clause, when(compressed & (excess.value > 1), ratio, 0))}


def _aisc360(m: Members) -> dict[str, Check]:
    strengths = Strengths(m)
    return strengths.checks() | _slender_plate(m, "Table B4.1b", strengths.excess)


def _en1993(m: Members) -> dict[str, Check]:
    classes = Classes(m)
    checks = section_checks(m, classes) | Buckling(m, classes).checks()
    return checks | _slender_plate(m, "Table 5.2", classes.excess)


CODES = {
    "aisc360": Code(
        "AISC 360-16", 29_000 * 6.894757293168, _aisc360, ("section", "interaction_y", "interaction_z")
    ),
    "en1993": Code("EN 1993-1-1", 210_000.0, _en1993, ("interaction", "interaction_torsion")),
}
