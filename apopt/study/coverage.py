"""Which caveats apply to a study: those about numbers that it uses, and ways to fail that it leaves open."""

import re
from collections.abc import Collection, Iterable, Mapping

from apopt.problem.caveats import MEMBER_BUCKLING, PLATE_BUCKLING, Caveat
from apopt.readers.base import BaseOptions
from apopt.simulation.results import source_of
from apopt.study.language.constraints import Constraint
from apopt.study.language.expressions import names_in
from apopt.study.steel.derived import Derived

_AXIAL = {"axial_stress", "axial_force", "stress", "end_force"}
_SLENDERNESS = {"bar_length", "bar_area"}
_NAMED_FOR_BUCKLING = re.compile("buckl|euler", re.IGNORECASE)


class Coverage:
    def __init__(
        self,
        outputs: Mapping[str, BaseOptions],
        constraints: Mapping[str, Constraint],
        variables: Collection[str],
        derived: Derived | None = None,
    ) -> None:
        """`outputs` are those in use."""
        quantities = {name: getattr(options, "quantity", name) for name, options in outputs.items()}
        self._in_use = {*quantities.values(), *map(source_of, outputs.values())}
        self._in_use |= derived.bearings if derived else set()
        self._covered = {MEMBER_BUCKLING} if derived and derived.covers_buckling else set()
        for name, constraint in constraints.items():
            names = names_in(constraint.tree)
            limited = {quantities[output] for output in names & quantities.keys()}
            if "buckling_factor" in limited or (limited and _NAMED_FOR_BUCKLING.search(name)):
                self._covered |= {MEMBER_BUCKLING, PLATE_BUCKLING}
            elif limited & _AXIAL and (limited & _SLENDERNESS or not names.isdisjoint(variables)):
                self._covered.add(MEMBER_BUCKLING)  # A limit on force that moves with the section.

    def applying(self, caveats: Iterable[Caveat]) -> tuple[Caveat, ...]:
        return tuple(
            caveat
            for caveat in caveats
            if caveat.code not in self._covered
            and (not caveat.bears_on or not self._in_use.isdisjoint(caveat.bears_on))
        )
