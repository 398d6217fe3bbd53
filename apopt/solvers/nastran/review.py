"""What MYSTRAN would get wrong in silence, found in the deck before anything is simulated."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.solvers.nastran import printing
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.properties import check_sizes

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions


def review(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> list[str | Caveat]:
    """Warnings about a rendered deck. Raises InputError where an output would be missing or wrong."""
    ours = {name: options for name, options in outputs.items() if options.format in ("f06",)}
    return review_outputs(deck, ".bdf", ours, _checked, _review_output)


def _checked(deck: Path) -> Model:
    model = Model(deck)
    for name in model.deck.files:
        check_plain_text(deck.parent / name, "MYSTRAN")
    for line in model.deck.include_lines:
        if line.file != model.name:
            raise InputError(
                f"{line.place}: MYSTRAN skips an INCLUDE within an included file. Move it to the deck"
            )
        if not line.text.startswith("INCLUDE"):
            raise InputError(
                f"{line.place}: MYSTRAN would skip this file. Write INCLUDE in capitals, in column 1"
            )
    check_sizes(model)
    return model


def _review_output(model: Model, options: "BaseOptions") -> list[str]:
    quantity, set_name = str(getattr(options, "quantity", "")), getattr(options, "set", None)
    if quantity == "mass":
        printing.check_mass(model)
        short = "MYSTRAN 18 leaves one element's first ply out of the mass of a PCOMP, which is a little low"
        return [short] if model.all("PCOMP") else []
    if quantity not in printing.COMMANDS:
        printing.check_eigenvalues(model, quantity)
        return []
    warnings, command = [], printing.COMMANDS[quantity]
    narrowed = set_name is not None or options.node is not None or options.element is not None
    members = model.control.members(set_name) if set_name else None
    for subcase in printing.chosen_subcases(model, quantity, options.case):
        if (printed := subcase.commands[command[:4]].value) != "ALL" and not narrowed:
            warnings.append(
                f"subcase {subcase.number} prints {quantity} only for SET {printed}, and no limit sees the "
                f"rest. Write {command} = ALL, or name the set in the output"
            )
        if command == "STRESS" and not subcase.prints("DISPLACEMENT"):
            warnings.append(
                f"subcase {subcase.number} prints no displacements, and without them a mechanism may go "
                "unseen. Add DISPLACEMENT = ALL"
            )
    if quantity in ("stress", "von_mises"):
        warnings += _review_bars(model, members if options.element is None else np.ravel(options.element))
    return warnings


def _review_bars(model: Model, limited: np.ndarray | None) -> list[str]:
    bars = model.all("CBAR")
    if limited is not None:
        wanted = set(limited.astype(str).tolist())
        bars = [bar for bar in bars if bar.text(0) in wanted]
    used = {bar.integer(1) or bar.integer(0) for bar in bars}
    for card in model.all("PBAR"):
        if card.integer(0) in used and not any(card.number(i) for i in range(8, 16)):
            raise InputError(
                f"{card.place}: PBAR {card.text(0)} has no stress recovery points, so its bending stress "
                "would read as zero. Give C1 to F2 on a second line, or use a PBARL"
            )
    return ["MYSTRAN gives no shear or torsion stress for CBAR elements: no limit sees them"] if bars else []
