"""What a script shows to be wrong or in doubt, before anything is simulated."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from apopt.problem.caveats import MEMBER_BUCKLING, PLATE_BUCKLING, Caveat
from apopt.problem.errors import InputError
from apopt.readers.base import BaseOptions
from apopt.solvers.ansys import requests
from apopt.solvers.ansys.listing import START
from apopt.solvers.ansys.script import Command, Script
from apopt.solvers.deck_files import check_plain_text
from apopt.solvers.unverified import unverified
from apopt.text.numbers import number_or_none

_STRESSES = ("stress", "von_mises")
_LISTED = ("displacement", "reaction", *_STRESSES)
_LINES = (1, 3, 4, 8, 10, 16, 18, 23, 24, 44, 54, 180, 188, 189, 288, 289, 290)
_SOLIDS = (2, 42, 45, 82, 92, 95, 182, 183, 185, 186, 187, 190)
_UNSTRESSED = (11, 14, 21, 27, 39, 40, 151, 152, 153, 154, 156, *range(169, 180), 184, 200, 201, 214, 250)
_CURE = "Add an ANTYPE,BUCKLE analysis, and a limit on buckling_factor"


def review(deck: Path, outputs: Mapping[str, BaseOptions]) -> list[str | Caveat]:
    script = Script(deck)
    for name in script.files:
        check_plain_text(deck.parent / name, "Ansys")
    quantities = {str(getattr(options, "quantity", "")) for options in outputs.values()}
    for command in script.all("MODOPT") if "frequency" in quantities else ():
        if (lowest := number_or_none(command.field(2) or "0") or 0) > 0:
            raise InputError(
                f"{command.place}: the lower limit of {lowest:g} hides all modes below it, so a design "
                "that is too soft would pass. Leave that field blank"
            )
    return [unverified("Ansys"), *_doubts(script)]


def _doubts(script: Script) -> Iterator[Caveat]:
    def doubt(
        code: str, command: Command, words: str, on: tuple[str, ...] = (), refusal: bool = False
    ) -> Caveat:
        return Caveat(code, f"{command.place}: {words}", refusal, on)

    if not any(command.field(0) == START for command in script.all("*SET")):
        words = (
            "the limits see only the nodes and load steps that the script lists. `init --from` lists them all"
        )
        yield Caveat("own-listings", words, bears_on=_LISTED)
    for command in script.all("NCNV"):
        if command.field(0) == "0":
            words = "NCNV,0 lets a solution that did not converge pass. Remove it"
            yield doubt("unconverged", command, words, refusal=True)
    for command in (command for command in script.solves if script.analysis(command) == "other"):
        words = "apopt has seen no results of this ANTYPE. It reads every stored state as a load"
        yield doubt("unchecked-procedure", command, words, _LISTED)
    for number, command in script.element_types.items():
        name = command.field(1)
        if number in _LINES:
            words = (
                f"PRNSOL lists no stress for {name}, so no limit sees it. Put its peak in a parameter, "
                "with ETABLE, ESORT and *GET, and limit {from: parameter, name: ...}"
            )
            yield doubt("stress-unlisted", command, words, _STRESSES, refusal=True)
            yield doubt(
                MEMBER_BUCKLING,
                command,
                f"{name} may be in compression, and no limit covers buckling. {_CURE}",
            )
        elif number in requests.SHELLS:
            yield doubt(
                PLATE_BUCKLING,
                command,
                f"{name} may be in compression, and no limit covers buckling. {_CURE}",
            )
        elif number not in _SOLIDS and number not in _UNSTRESSED:
            yield doubt(
                "unchecked-element",
                command,
                f"apopt does not know whether {name} has its stress listed",
                _STRESSES,
            )
    layers = 0
    for command in (
        script.all("SECTYPE", "SECDATA") if set(script.element_types) & set(requests.SHELLS) else ()
    ):
        if (layers := layers + 1 if command.is_("SECDATA") else 0) > 1:
            words = "only the outer faces of this section are listed, and an inner layer may be worse"
            yield doubt("section-points", command, words, _STRESSES)
            break
