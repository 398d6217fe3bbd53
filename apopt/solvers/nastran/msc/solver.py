"""MSC and Simcenter Nastran behind the interface of a solver. They share MYSTRAN's decks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.nastran.solver import Nastran

if TYPE_CHECKING:
    from apopt.problem.caveats import Caveat
    from apopt.readers.base import BaseOptions, Folder
    from apopt.solvers.draft import Draft


class Msc(Nastran):
    formats: ClassVar = {"msc_f06": "apopt.solvers.nastran.msc.f06"}

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        from apopt.solvers.nastran.msc.review import review

        return review(deck, outputs)

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.nastran.msc.prepare import prepare

        return prepare(deck, outputs)

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.nastran.msc.audit import audit

        audit(folder, deck)

    def draft(self, deck: Path) -> "Draft":
        from apopt.solvers.nastran.sol200.cases import optimizes
        from apopt.solvers.nastran.sol200.convert import Program, convert

        if optimizes(deck):
            return convert(deck, Program("nastran", " scr=yes old=no bat=no", ".f06"))
        draft = super().draft(deck)
        # The buckling of every load case takes no further command.
        draft.entries.get("simulator", {}).pop("# command", None)
        draft.notes = [note.replace("`command` and ", "") for note in draft.notes]
        return draft


SOLVER = Msc()
