"""What a deck shows of an output, whichever Nastran runs it."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.checks.axes import turned_nodes
from apopt.solvers.nastran.deck.elements import RODS, blocks
from apopt.solvers.nastran.deck.model import Model

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions


def without_covered(found: list[str | Caveat], outputs: Iterable["BaseOptions"]) -> list[str | Caveat]:
    """One output may see what another misses."""
    if any(getattr(options, "quantity", "") == "euler_usage" for options in outputs):
        return [entry for entry in found if getattr(entry, "code", "") != "rod-buckling"]
    return found


def review_output(model: Model, options: "BaseOptions") -> list[str | Caveat]:
    """Raises InputError where the output cannot be had."""
    quantity, set_name = str(getattr(options, "quantity", "")), getattr(options, "set", None)
    found: list[str | Caveat] = []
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
    if quantity in ("stress", "von_mises") and not getattr(options, "at", None):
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
