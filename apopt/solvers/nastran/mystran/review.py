"""What MYSTRAN would get wrong in silence, found in the deck before anything is simulated."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks.axes import turned_nodes
from apopt.solvers.nastran.deck.elements import RODS, blocks
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.properties import check_sizes
from apopt.solvers.nastran.mystran import mending, verified
from apopt.solvers.nastran.mystran.load_sets import misapplied
from apopt.solvers.nastran.mystran.prepare import FORMATS

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions


def review(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> list[str | Caveat]:
    """Warnings and caveats about a rendered deck. Raises InputError where an output cannot be had."""
    ours = {name: options for name, options in outputs.items() if options.format in FORMATS}
    found = review_outputs(deck, ".bdf", ours, _checked, _review_output)
    if any(getattr(options, "quantity", "") == "euler_usage" for options in ours.values()):
        return [entry for entry in found if getattr(entry, "code", "") != "rod-buckling"]
    return found


def _checked(deck: Path) -> Model:
    model = Model(deck)
    for name in model.deck.files:
        check_plain_text(deck.parent / name, "MYSTRAN")
    check_sizes(model)
    return model


@once
def doubts(model: Model) -> list[Caveat]:
    """About the deck itself: what is outside the table, and options that MYSTRAN ignores."""
    ignored = (Caveat("skipped-card", words, True, bears_on) for words, bears_on in _ignored(model))
    return [*verified.findings(model), *ignored]


def _ignored(model: Model) -> Iterator[tuple[str, tuple[str, ...]]]:
    cases, under_load = model.control.subcases, verified.UNDER_LOAD
    for key in ("SPC", "MPC"):
        chosen = {case.selects(key) for case in cases} - (
            {0} if model.control.solution == "buckling" else set()
        )
        if len(chosen) > 1:
            yield (
                f"MYSTRAN takes one {key} set for all subcases, and these differ. Give each its own deck",
                (),
            )
    heated = any(case.selects("TEMP") for case in cases)
    if heated and any(case.selects("TINI") for case in cases) and mending.initial_temperature(model) is None:
        words = "MYSTRAN lacks TEMPERATURE(INITIAL), and only an even one can be put right"
        yield f"{words}. Give each load's temperatures as the change from it, with TREF at 0", under_load
    if mending.renumbering(model) and model.all("TEMPP1"):
        yield "MYSTRAN needs a PSHELL's elements numbered before a PCOMP's. Renumber them", under_load
    for card in model.deck.longer_than("CBAR", 7):
        offset = "O" in card.text(7) and any(map(card.number, range(10, 16)))
        if offset or (card.text(7).startswith("B") and not np.allclose(model.node_axes, np.eye(3))):
            words = f"MYSTRAN ignores OFFT on CBAR {card.text(0)} ({verified.where(model, card.lines[0])})"
            yield f"{words}. Give its vector and offsets in the nodes' output systems", ()
            break


def _mended(model: Model) -> Iterator[str]:
    """Where the user's own run of the deck in MYSTRAN would give other results."""
    sets = {case.selects("LOAD") for case in model.control.load_cases if not case.combined}
    faults = [words for number in sorted(sets) if (words := misapplied(model, number))]
    faults += ["skips SUBCOM"] * bool(model.control.combinations)
    faults += ["takes TEMPERATURE(INITIAL) for a load"] * (mending.initial_temperature(model) is not None)
    shapes = {card.text(3) for card in filter(mending.has_wrong_properties, model.all("PBARL"))}
    faults += [f"has wrong properties for a {shape} section" for shape in sorted(shapes)]
    if faults and not any(caveat.refusal for caveat in doubts(model)):
        said = ", and ".join(dict.fromkeys(faults))
        yield f"MYSTRAN {said}. apopt puts that right, so MYSTRAN alone gives other results"


def _review_output(model: Model, options: "BaseOptions") -> list[str | Caveat]:
    quantity, set_name = str(getattr(options, "quantity", "")), getattr(options, "set", None)
    found: list[str | Caveat] = [*doubts(model), *_mended(model)]
    if quantity in ("frequency", "buckling_factor"):
        found += _review_modes(model, quantity, bool(getattr(options, "added_modes", None)))
    if quantity not in printing.COMMANDS:
        return found
    command, members = printing.COMMANDS[quantity], model.control.members(set_name) if set_name else None
    narrowed = set_name is not None or options.node is not None or options.element is not None
    for case in printing.wanted_cases(model, quantity, options.case):
        if (own := case.prints(command)) and own.value != "ALL" and not narrowed and command != "ELFORCE":
            words = (
                f"subcase {case.number} prints {quantity} only for SET {own.value}, and no limit sees the "
                f"rest. Write {command} = ALL, or name the set in the output"
            )
            found += [words, Caveat("partial-output", words)]
            break
    if command in ("DISPLACEMENT", "SPCFORCES") and options.component and not getattr(options, "axes", None):
        nodes = [int(node) for node in np.ravel(options.node or []) if str(node).isdecimal()]
        found += turned_nodes(model, np.array(nodes) if nodes else members)
    if quantity in ("stress", "von_mises"):
        _check_recovery_points(model, members if options.element is None else np.ravel(options.element))
    return found


def _review_modes(model: Model, quantity: str, added: bool) -> Iterator[Caveat]:
    if not (added and model.control.solution == "static"):
        printing.check_eigenvalues(model, quantity)
    elif any(term.selects("TEMP") for case in model.control.combinations for term, _ in case.terms):
        raise InputError("a SUBCOM with temperatures cannot be buckled. Write it as a SUBCASE")
    for card in (card for card in model.all("EIGR") if card.text(1) == "INV"):
        words = f"EIGR {card.text(0)} finds by INV the mode nearest its shift, which may not be the lowest"
        yield Caveat("unverified", f"{words}. Use EIGRL")
    if quantity == "buckling_factor" and len(model.element_ids(*RODS)):
        yield Caveat("rod-buckling", "a rod cannot buckle in SOL 105. Limit `euler_usage` too, or use CBAR")
    if quantity == "buckling_factor" and len(model.element_ids("CSHEAR")):
        yield Caveat(
            "panel-buckling", "a CSHEAR cannot buckle in SOL 105. Limit its shear stress, or use CQUAD4"
        )


def _check_recovery_points(model: Model, limited: np.ndarray | None) -> None:
    for block in blocks(model, "CBAR"):
        chosen = (
            block.which
            if limited is None
            else block.which[np.isin(block.ids.astype(str), limited.astype(str))]
        )
        for card in (block.properties[index] for index in np.unique(chosen)):
            if card.name == "PBAR" and not any(card.number(i) for i in range(8, 16)):
                raise InputError(
                    f"{card.place}: PBAR {card.text(0)} has no stress recovery points, so its bending stress "
                    "would read as zero. Give C1 to F2 on a second line, or use a PBARL"
                )
