"""CalculiX behind the interface of a solver."""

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


class CalculiX(Solver):
    formats: ClassVar = {
        "calculix_dat": "apopt.solvers.calculix.results.dat",
        "calculix_frd": "apopt.solvers.calculix.results.frd",
    }
    deck_kind = "a CalculiX deck"
    suffixes = (".inp",)
    revision = 1

    def includes(self, deck: Path) -> list[str]:
        from apopt.solvers.calculix.deck.cards import includes

        return includes(deck)

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        from apopt.solvers.calculix.review import review

        return review(deck, outputs)

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.calculix.analysed import prepare

        return prepare(deck, outputs)

    def deliver(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.calculix.analysed import deliver

        return deliver(deck, outputs)

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.calculix.audit.checks import audit

        audit(folder, deck)

    def with_requests(self, deck: Path) -> str:
        from apopt.solvers.calculix.requests import with_requests

        return with_requests(deck)

    def draft(self, deck: Path) -> "Draft":
        from apopt.solvers.calculix.template import draft_from

        return draft_from(deck)

    def refine(self, deck: Path, halvings: int) -> str:
        from apopt.solvers.calculix.refine.deck import refined

        return refined(deck, halvings)

    def structure(self, deck: Path) -> "Structure":
        from apopt.solvers.calculix.slopes import structure_of

        return structure_of(deck)

    def members(self, folder: "Folder", deck: str) -> "Frame":
        from apopt.solvers.calculix.members import frame_of

        return frame_of(folder, deck)

    def nonlinearity(self, deck: Path) -> str | None:
        from apopt.solvers.calculix.members import nonlinearity

        return nonlinearity(deck)

    def draft_members(self, deck: Path, choose: "Chooser") -> "Draft":
        from apopt.solvers.calculix.members_template import draft_members

        return draft_members(deck, choose)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        from apopt.solvers.calculix.deck.geometry import geometry

        return geometry(deck)


SOLVER = CalculiX()
