"""What a deck shows to be wrong or in doubt, before anything is simulated."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from apopt.problem.caveats import Caveat
from apopt.problem.errors import InputError
from apopt.readers.base import BaseOptions
from apopt.solvers.abaqus.deck import EIGENVALUES, Model
from apopt.solvers.abaqus.elements import kind_of
from apopt.solvers.abaqus.sections import SECTIONS, dimensions
from apopt.solvers.calculix.deck.cards import Card
from apopt.solvers.deck_files import check_plain_text, review_outputs
from apopt.solvers.unverified import unverified

STRESSES = ("stress", "von_mises")
_RESPONSES = ("displacement", "axial_stress", *STRESSES)
_PROCEDURES = ("STATIC", *EIGENVALUES)


def review(deck: Path, outputs: Mapping[str, BaseOptions]) -> list[str | Caveat]:
    ours = {name: options for name, options in outputs.items() if options.format == "abaqus"}
    found = review_outputs(deck, ".inp", ours, _checked, _review_output)
    model = Model(deck)
    return [unverified("Abaqus"), *found, *_of_steps(model), *_of_elements(model)]


def _checked(deck: Path) -> Model:
    model = Model(deck)
    for name in model.files:
        check_plain_text(deck.parent / name, "Abaqus")
    for body in model.bodies:
        for size in (size for card in body.all(*SECTIONS) for size in dimensions(body, card)):
            if (
                "<" not in size.row.fields[size.index]
                and size.row.number(size.index) < 0
                and size.symbol != "l"
            ):
                raise InputError(f"{size.row.place}: the {size.meaning} must be above zero")
    return model


def _review_output(model: Model, options: BaseOptions) -> list[str]:
    quantity = str(getattr(options, "quantity", ""))
    if quantity in EIGENVALUES.values():
        cards = [s.procedure for s in model.steps if EIGENVALUES.get(s.procedure.keyword) == quantity]
        if not cards:
            keyword = next(keyword for keyword, kind in EIGENVALUES.items() if kind == quantity)
            raise InputError(f"{model.name} gives no {quantity}: that takes a step with *{keyword}")
        for card in cards:
            lanczos = card.parameters.get("EIGENSOLVER", "LANCZOS" if quantity == "frequency" else "")
            if lanczos in ("LANCZOS", "AMS") and (lowest := card.first_row().number(1)) > 0:
                raise InputError(
                    f"{card.place}: the lower limit of {lowest:g} hides all modes below it, so a design "
                    "that is too soft would pass. Leave that field blank"
                )
    elif quantity in _RESPONSES and not any(step.is_load_case for step in model.steps):
        raise InputError(f"{model.name} gives no {quantity} under a load: that takes a step with *STATIC")
    return []


def _doubt(code: str, card: Card, words: str, on: tuple[str, ...], refusal: bool = False) -> Caveat:
    return Caveat(code, f"{card.place}: {words}", refusal, on)


def _of_steps(model: Model) -> Iterator[Caveat]:
    for card in (step.procedure for step in model.steps):
        if card.keyword not in _PROCEDURES:
            words = f"apopt has seen no results of {card.written.split(',')[0]}. It reads every increment"
            yield _doubt("unchecked-procedure", card, words, _RESPONSES)
        if card.parameters.get("DIRECT") == "NOSTOP":
            words = "DIRECT=NO STOP lets an increment that did not converge pass. Remove NO STOP"
            yield _doubt("unconverged", card, words, (), refusal=True)
        if "STABILIZE" in card.parameters or "RIKS" in card.parameters:
            words = "damping may carry the load with STABILIZE, and RIKS may stop below it. Check its end"
            yield _doubt("load-not-reached", card, words, _RESPONSES)


def _of_elements(model: Model) -> Iterator[Caveat]:
    types = {card.parameters.get("TYPE", ""): card for card in model.all("ELEMENT")}
    for name, card in types.items():
        kind = kind_of(name)
        if kind.family == "unknown":
            words = f"apopt does not know {name}, whose S may be no stress. Leave it out with `set:`"
            yield _doubt("unchecked-element", card, words, STRESSES, refusal=True)
        if kind.one_point:
            words = f"{name} has one stress throughout, below the peak at the surface. Use quadratic elements"
            yield _doubt("one-point-stress", card, words, STRESSES)
        if kind.family == "beam":
            words = (
                f"the stress of {name} is taken at a few section points and has no transverse shear, so it "
                "can miss the peak of a round section or a short beam"
            )
            yield _doubt("beam-stress", card, words, STRESSES)
    for card in model.all("SHELLSECTION", "SOLIDSECTION"):
        if "COMPOSITE" in card.parameters or card.parameters.get("SECTIONINTEGRATION") == "GAUSS":
            words = (
                "Abaqus writes stress only at this section's first and last points, which miss inner layers "
                "or lie inside it. List all section points under *EL FILE"
            )
            yield _doubt("section-points", card, words, STRESSES)
            break
    for card in model.all("DLOAD", "DSLOAD") if any(name.startswith("CPS") for name in types) else ():
        if any("".join(row.fields[1:2]).startswith(("P", "TR")) for row in card.rows()):
            words = "a pressure on the edge of a plane element falls with its thickness. Use *CLOAD instead"
            yield _doubt("load-changes", card, words, _RESPONSES)
            break
