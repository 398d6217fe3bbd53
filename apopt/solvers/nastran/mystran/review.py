"""What MYSTRAN would get wrong in silence, found in the deck before anything is simulated."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.elements import blocks
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.deck.properties import check_sizes
from apopt.solvers.nastran.deck.shells import plies
from apopt.solvers.nastran.mystran import mending, verified
from apopt.solvers.nastran.mystran.load_sets import enforced
from apopt.solvers.nastran.mystran.prepare import FORMATS
from apopt.solvers.nastran.mystran.sandwich import softness
from apopt.solvers.nastran.reading.review import review_output, without_covered
from apopt.solvers.nastran.recovery.shells import coupling
from apopt.structure.stability import normals

if TYPE_CHECKING:
    from apopt.readers.base import BaseOptions

_COUPLED = 0.02
_WARPED = 2.0
_SANDWICH = 0.5


def review(deck: Path, outputs: Mapping[str, "BaseOptions"]) -> list[str | Caveat]:
    """Warnings and caveats about a rendered deck. Raises InputError where an output cannot be had."""
    ours = {name: options for name, options in outputs.items() if options.format in FORMATS}
    return without_covered(review_outputs(deck, ".bdf", ours, _checked, _review_output), ours.values())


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
    return [*verified.findings(model), *ignored, *_warped(model), *_cores(model)]


def _cores(model: Model) -> Iterator[Caveat]:
    used = (card for block in blocks(model) for card in block.properties if card.name == "PCOMP")
    if card := next((card for card in used if softness(plies(model, card)).min() < _SANDWICH), None):
        yield Caveat(
            "core-shear",
            f"PCOMP {card.text(0)} is a sandwich, and no stress that is read has the shear in its core or "
            "the wrinkling of its faces. Check those apart",
            bears_on=("stress", "von_mises"),
        )


def _warped(model: Model) -> Iterator[Caveat]:
    """A twisted strip of MYSTRAN's usual quadrilaterals is 2 to 200 times too flexible."""
    kind = model.parameter("QUAD4TYP")
    for block in (
        blocks(model, "CQUAD4", "CQUAD4K") if not kind or not kind.text(1).startswith("MITC") else ()
    ):
        first, second = (normals(model.points, block.nodes[:, half]) for half in ([0, 1, 2], [0, 2, 3]))
        angles = np.degrees(np.arccos(np.clip((first * second).sum(axis=1), -1, 1)))
        if angles.max() > _WARPED:
            yield Caveat(
                "warped-shell",
                f"{block.card} {block.ids[angles.argmax()]} is warped by {angles.max():.0f} degrees, and "
                "MYSTRAN makes such elements far too flexible. Add PARAM,QUAD4TYP,MITC4+ and K6ROT,100.",
                bears_on=(*verified.UNDER_LOAD, "frequency"),
            )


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
    if enforced(model) is None:
        yield (
            "MYSTRAN takes one SPCD set for all subcases, and these differ. Give each its own deck",
            under_load,
        )
    for block in blocks(model, "CTRIA3", "CTRIA3K"):
        for card in (card for card in block.properties if card.name == "PCOMP"):
            if coupling(plies(model, card)) > _COUPLED:
                words = f"PCOMP {card.text(0)} is offset or not symmetric, which MYSTRAN ignores in a CTRIA3"
                yield f"{words}. Use CQUAD4", (*under_load, "frequency")
                break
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
    """A deck that was tuned to MYSTRAN's reading would change much."""
    if any(card.name == "RFORCE" for card in loads.in_use(model)):
        yield "RFORCE is in revolutions per unit of time, as in Nastran. MYSTRAN alone takes it for radians"


def _review_output(model: Model, options: "BaseOptions") -> list[str | Caveat]:
    return [*doubts(model), *_mended(model), *review_output(model, options)]
