"""The best design's member schedule, and each group's governing check worked line by line."""

from dataclasses import dataclass

import numpy as np

from apopt.steel.codes import CHECKS, CODES
from apopt.steel.terms import let
from apopt.steel.working import Line, figure, worked
from apopt.store.history import Run


@dataclass(frozen=True)
class Member:
    group: str
    name: str
    section: str
    length: float
    mass: float
    check: str
    clause: str
    case: str
    utilization: float


@dataclass(frozen=True)
class Group:
    members: list[Member]
    worst: Member
    lines: list[Line]
    """The working of the worst member's governing check."""

    @property
    def length(self) -> float:
        return sum(member.length for member in self.members)

    @property
    def mass(self) -> float:
        return sum(member.mass for member in self.members)


@dataclass(frozen=True)
class Schedule:
    groups: list[Group]
    length_unit: str
    mass_unit: str
    case_word: str
    figure = staticmethod(figure)

    @property
    def members(self) -> list[Member]:
        return [member for group in self.groups for member in group.members]

    def table(self) -> tuple[list[str], list[list[str | float]]]:
        """The header and rows of its CSV file."""
        sizes = [f"length [{self.length_unit}]", f"mass [{self.mass_unit}]"]
        header = ["group", "member", "section", *sizes, "check", "clause", self.case_word, "utilization"]
        return header, [list(vars(member).values()) for member in self.members]


def has_schedule(run: Run) -> bool:
    return bool(run.formulation.derived.groups and run.best_record)


def schedule(run: Run) -> Schedule | None:
    if not has_schedule(run) or not run.best_record:
        return None
    formulation, derived = run.formulation, run.formulation.derived
    scope = formulation.scope(formulation.design(run.best_record.x), run.simulation(run.best_record))
    cases, checked = derived.checker.check(scope)
    groups = []
    for loaded in checked:
        group, checks = loaded.group, derived.checker.checks([loaded])
        section, mass = str(group.row(scope).get("name", group.keys["section"])), group.mass_per_length(scope)
        members, places = [], []
        for row, (label, length) in enumerate(
            zip(loaded.found.labels, loaded.found.own_lengths, strict=True)
        ):
            table = loaded.utilization[:, row]
            case, column = divmod(int(table.round(12).argmax()), len(CHECKS))
            name = CHECKS[column]
            clause = f"{CODES[group.code].title}, {checks[name].clause}"
            sizes = float(f"{length:.10g}"), float(f"{mass * length:.10g}")
            members.append(
                Member(group.name, label, section, *sizes, name, clause, cases[case], float(table.max()))
            )
            places.append(case)
        row = int(np.argmax([member.utilization for member in members]))
        check = let("utilization", checks[members[row].check].utilization)
        groups.append(Group(members, members[row], worked(check, places[row], row, derived.units)))
    return Schedule(
        groups, derived.units.length, derived.units.mass, "combination" if derived.factors else "case"
    )
