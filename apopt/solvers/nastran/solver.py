"""Nastran behind the interface of a solver."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.problem.caveats import Caveat
    from apopt.readers.base import BaseOptions, Folder
    from apopt.solvers.draft import Draft
    from apopt.structure.frames import Chooser, Frame
    from apopt.structure.slopes.model import Structure


class Nastran(Solver):
    formats: ClassVar = {"f06": "apopt.solvers.nastran.mystran.f06"}
    deck_kind = "a Nastran deck"
    suffixes = (".bdf", ".dat", ".nas")
    revision = 1

    def includes(self, deck: Path) -> list[str]:
        from apopt.solvers.nastran.deck.cards import includes

        return includes(deck)

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        from apopt.solvers.nastran.mystran.review import review

        return review(deck, outputs)

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.nastran.mystran.prepare import prepare

        return prepare(deck, outputs)

    def with_requests(self, deck: Path) -> str:
        from apopt.solvers.nastran.requests import with_requests

        return with_requests(deck)

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.nastran.mystran.audit import audit

        audit(folder, deck)

    def draft(self, deck: Path) -> "Draft":
        from apopt.solvers.nastran.sol200.cases import optimizes
        from apopt.solvers.nastran.sol200.convert import convert
        from apopt.solvers.nastran.template import draft_from

        return convert(deck) if optimizes(deck) else draft_from(deck)

    def refine(self, deck: Path, halvings: int) -> str:
        from apopt.solvers.nastran.refine.deck import refined

        return refined(deck, halvings)

    def structure(self, deck: Path) -> "Structure":
        from apopt.solvers.nastran.slopes import structure_of

        return structure_of(deck)

    def members(self, folder: "Folder", deck: str) -> "Frame":
        from apopt.solvers.nastran.members import mystran_frame

        return mystran_frame(folder, deck)

    def nonlinearity(self, deck: Path) -> str | None:
        from apopt.solvers.nastran.members import nonlinearity

        return nonlinearity(deck)

    def draft_members(self, deck: Path, choose: "Chooser") -> "Draft":
        from apopt.solvers.nastran.members import draft_members

        return draft_members(deck, choose)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        from apopt.solvers.nastran.deck.geometry import geometry

        return geometry(deck)


SOLVER = Nastran()
