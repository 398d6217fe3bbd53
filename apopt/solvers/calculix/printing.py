"""Whether a deck prints what a study uses, and the lines to add where it does not."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import Step
from apopt.structure.mesh import Ids, joined

Numbers = int | str | list[int | str] | None
AUDIT_SET = "APOPT_AUDIT"
"""The sets of all nodes and elements that are printed for apopt's own checks, and for no output."""


class Printed(NamedTuple):
    """The key that makes CalculiX print a quantity, and whether for each node or each element."""

    key: str
    of: str

    def card(self, file: str) -> str:
        return ("NODE " if self.of == "node" else "EL ") + ("FILE" if file == "frd" else "PRINT")


PRINTED = {
    "displacement": Printed("U", "node"),
    "mode_shape": Printed("U", "node"),
    "reaction": Printed("RF", "node"),
    "force": Printed("RF", "node"),
    "total_force": Printed("RF", "node"),
    "stress": Printed("S", "element"),
    "von_mises": Printed("S", "element"),
    "axial_stress": Printed("S", "element"),
    "euler_usage": Printed("S", "element"),
    "mass": Printed("EMAS", "element"),
    "volume": Printed("EVOL", "element"),
}
OF_BARS = ("axial_stress", "euler_usage")
_PROCEDURES = {
    "frequency": (("FREQUENCY",), "*FREQUENCY\n5"),
    "mode_shape": (("FREQUENCY", "BUCKLE"), "*FREQUENCY\n5"),
    "buckling_factor": (("BUCKLE",), "*BUCKLE\n3\n** The loads"),
}


def chosen_steps(model: Model, quantity: str, *wanted: Numbers) -> list[Step]:
    """The steps that give a quantity, narrowed to each of the choices that is given."""
    kinds, lines = _PROCEDURES.get(quantity, ((), "*STATIC\n** The loads"))
    steps = [step for step in model.steps if (step.kind in kinds if kinds else step.is_load_case)]
    if not steps:
        other = "\nor give the output `added_modes: 4`" * (quantity == "buckling_factor")
        raise InputError(
            f"{model.name} has no step that gives {quantity}. Add:\n*STEP\n{lines}\n*END STEP{other}"
        )
    for choice in wanted:
        if choice is not None:
            numbers = [str(number) for number in (choice if isinstance(choice, list) else [choice])]
            known = [str(step.number) for step in steps]
            if strange := [number for number in numbers if number not in known]:
                raise InputError(
                    f"step {strange[0]} of {model.name} gives no {quantity}. Choose from: {', '.join(known)}"
                )
            steps = [step for step in steps if str(step.number) in numbers]
    return steps


def printed_sets(step: Step, quantity: str) -> list[str]:
    """The sets for which a step prints the quantity to the .dat file."""
    useless = {"total_force": "NO", "mass": None, "volume": None}.get(quantity, "ONLY")
    names = (r.set for r in step.asking(PRINTED[quantity].key) if r.totals != useless)
    return [name for name in dict.fromkeys(names) if name != AUDIT_SET]


def whole(model: Model, quantity: str) -> Ids:
    """The nodes or elements that a quantity covers where the study names no set."""
    if quantity == "reaction":
        return np.intersect1d(model.supported_nodes, model.used_nodes)
    if quantity in OF_BARS:
        return model.element_ids("bar")
    return model.used_nodes if PRINTED[quantity].of == "node" else model.element_ids()


def left_out(model: Model, quantity: str, printed: Iterable[str], set_name: str | None) -> Ids:
    """The members of a set, or of the whole model, that are in none of the printed sets."""
    of = PRINTED[quantity].of
    covered = joined(model.members(name, of) for name in printed)
    wanted = whole(model, quantity)
    if set_name:
        wanted = np.intersect1d(wanted, model.members(set_name, of))
    return wanted[~np.isin(wanted, covered)]


def disjoint_cover(model: Model, printed: Iterable[str], set_name: str | None) -> list[str]:
    """Printed element sets whose totals add up to that of a set, or of the model; or none."""
    taken: list[str] = []
    covered = joined([])
    for name in sorted(printed, key=lambda name: -len(model.members(name, "element"))):
        members = model.members(name, "element")
        inside = not set_name or np.isin(members, model.members(set_name, "element")).all()
        if inside and not np.isin(members, covered).any():
            taken.append(name)
            covered = joined([covered, members])
    return [] if len(left_out(model, "mass", taken, set_name)) else taken


def set_of_all(model: Model, of: str) -> tuple[str, list[str]]:
    """A set of every node or element, and the lines that define it if the deck has none."""
    sets = model.node_sets if of == "node" else model.element_sets
    everything = model.nodes if of == "node" else model.element_ids()
    for name, members in sets.items():
        if (
            name != AUDIT_SET
            and len(members) == len(np.unique(everything))
            and np.isin(everything, members).all()
        ):
            return name, []
    name = next(n for n in (f"ALL_{of.upper()}S" + "_" * i for i in range(len(sets) + 1)) if n not in sets)
    return name, set_lines(of, name, everything)


def set_lines(of: str, name: str, members: Ids) -> list[str]:
    keyword, ids = "NSET" if of == "node" else "ELSET", np.unique(members)
    runs = np.split(ids, np.flatnonzero(np.diff(ids) > 1) + 1) if len(ids) else []
    return [f"*{keyword}, {keyword}={name}, GENERATE", *(f"{run[0]}, {run[-1]}" for run in runs)]


def request_lines(quantity: str, set_name: str, file: str = "dat") -> list[str]:
    printed = PRINTED[quantity]
    if file == "frd":
        return [f"*{printed.card(file)}", printed.key]
    totals = ", TOTALS=ONLY" if quantity in ("mass", "volume", "total_force") else ""
    keyword = "NSET" if printed.of == "node" else "ELSET"
    return [f"*{printed.card(file)}, {keyword}={set_name}{totals}", printed.key]


def not_printed(
    model: Model, step: Step, quantity: str, set_name: str | None, file: str = "dat"
) -> InputError:
    """The error that gives the lines to add."""
    name, definition = (
        (set_name, []) if set_name or file == "frd" else set_of_all(model, PRINTED[quantity].of)
    )
    if len(definition) > 8:
        definition = [*definition[:7], f"** ... and so on, for every {PRINTED[quantity].of}"]
    scope = f"set {set_name}" if set_name else "the whole model"
    lines = [
        f"{step} does not print {quantity} for {scope}. Add before its *END STEP:",
        *request_lines(quantity, name or "", file),
        *(["and before the first *STEP:", *definition] if definition else []),
    ]
    return InputError("\n".join(lines))


def check_printed(model: Model, quantity: str, set_name: str | None, steps: list[Step]) -> list[str]:
    """Raises unless each step prints the quantity. Returns warnings for what it covers only in part."""
    of, warnings = PRINTED[quantity].of, []
    for step in steps:
        printed = printed_sets(step, quantity)
        missed = left_out(model, quantity, printed, set_name)
        if quantity == "total_force":
            missed = missed[:0]
            printed = [name for name in printed if not set_name or name == set_name.upper()]
        if not printed or (set_name and len(missed)):
            raise not_printed(model, step, quantity, set_name)
        if len(missed):
            warnings.append(
                f"{step} prints {quantity} only for {', '.join(printed)}, so no limit sees {len(missed)} "
                f"other {of}s, such as {missed[0]}. Print them all, or name the set in the output"
            )
    return warnings


def total_sets(model: Model, quantity: str, set_name: str | None) -> list[str]:
    """The printed sets from which a mass or volume is added up. Raises if they leave elements out."""
    printed = list(dict.fromkeys(name for step in model.steps for name in printed_sets(step, quantity)))
    if not (cover := disjoint_cover(model, printed, set_name)):
        if not model.steps:
            raise InputError(f"{model.name} has no *STEP, so it prints nothing. Add one")
        raise not_printed(model, model.steps[0], quantity, set_name)
    return cover
