"""What a deck for MSC or Simcenter Nastran shows to be wrong or in doubt, before anything is simulated."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.readers.base import BaseOptions
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.solvers.nastran.deck.model import SHAPES, Model
from apopt.solvers.nastran.msc.pages import FAMILIES
from apopt.solvers.nastran.msc.prepare import FORMAT, added_buckling
from apopt.solvers.nastran.reading.audit import sound_model
from apopt.solvers.nastran.reading.review import review_output, without_covered
from apopt.solvers.unverified import unverified

UNWEIGHED = (
    "CONM1",
    "CMASS1",
    "CMASS2",
    "CMASS3",
    "CMASS4",
    "NSM",
    "NSM1",
    "NSML",
    "NSML1",
    "PFAST",
    "PBUSH1D",
)
"""Cards with a mass that only Nastran works out."""
_UNSTRESSED = re.compile(
    r"CORD.*|CON[MV].*|CMASS\d|CELAS\d|CDAMP\d.*|CVISC|CBUSH.*|CGAP|CWELD|CFAST|CSEAM|CBARAO|CSET1?|CAERO\d|CHBDY.|CLOAD"
)
"""Cards that start with a C, and are no element with stresses."""
_STRESSES = ("stress", "von_mises")
_PARTS = re.compile(r"\s*BEGIN\s+(?:BULK\s+)?(?:SUPER|MODULE|AUXMODEL)", re.IGNORECASE)


def review(deck: Path, outputs: Mapping[str, BaseOptions]) -> list[str | Caveat]:
    ours = {name: options for name, options in outputs.items() if options.format == FORMAT}
    found = review_outputs(deck, ".bdf", ours, _checked, _review_output)
    return [unverified("MSC or Simcenter Nastran"), *without_covered(found, ours.values())]


def unread_elements(model: Model) -> list[str]:
    """The cards of elements whose shape apopt does not know."""
    names = (name for name in model.deck.names if re.fullmatch(r"C[A-Z0-9]{2,7}", name))
    return [name for name in names if name not in SHAPES and not _UNSTRESSED.fullmatch(name)]


def _checked(deck: Path) -> Model:
    model = sound_model(deck)
    for name in model.deck.files:
        check_plain_text(deck.parent / name, "Nastran")
    return model


def _review_output(model: Model, options: BaseOptions) -> list[str | Caveat]:
    if not model.control.solution:
        raise InputError(
            f"{model.name} is not SOL 101, 103 or 105, which are the solutions that are read. "
            "`apopt init --from` turns a SOL 200 deck into those"
        )
    if model.deck.starts("SESET") or any(
        _PARTS.match(text) for text in model.deck.texts if "BEGIN" in text.upper()
    ):
        raise InputError(
            f"{model.name} has superelements or modules, which are not read. Give it as one model"
        )
    if getattr(options, "added_modes", None) and model.control.solution == "static":
        added_buckling(model)
    return [*_doubts(model), *review_output(model, options)]


def _doubts(model: Model) -> Iterator[Caveat]:
    if (card := model.parameter("BAILOUT")) and card.number(1) < 0:
        words = "PARAM,BAILOUT,-1 lets Nastran go on with a mechanism. Remove it, and hold what is loose"
        yield Caveat("unconverged", f"{card.place}: {words}")
    for name in unread_elements(model):
        if not any(name in cards for cards in FAMILIES.values()):
            words = (
                f"apopt does not read the stress of {name}. Limit only a `set` or `property` of the others"
            )
            yield Caveat("unchecked-element", words, bears_on=_STRESSES)
    if contact := next(
        (name for name in ("BCTSET", "BCTABLE", "BCONTACT", "BOLT") if model.deck.starts(name)), None
    ):
        yield Caveat(
            "unverified", f"apopt has seen no results of a deck with {contact}. Check that it converged"
        )
