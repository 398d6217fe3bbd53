"""Abaqus behind the interface of a solver."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.problem.caveats import Caveat
    from apopt.readers.base import BaseOptions, Folder
    from apopt.solvers.draft import Draft

_OWN_CARDS = re.compile(r"^\*(?:INSTANCE *,|PARAMETER *$|FILE ?FORMAT\b)", re.IGNORECASE | re.MULTILINE)


class Abaqus(Solver):
    formats: ClassVar = {"abaqus": "apopt.solvers.abaqus.results"}
    deck_kind = "an Abaqus deck"
    suffixes = (".inp",)

    def recognizes(self, deck: Path) -> bool:
        """Only by a card that CalculiX does not have, since the two share their suffix and most else."""
        from apopt.text.encoding import read_text

        return super().recognizes(deck) and bool(_OWN_CARDS.search(read_text(deck)))

    def includes(self, deck: Path) -> list[str]:
        from apopt.solvers.abaqus.deck import includes

        return includes(deck)

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        from apopt.solvers.abaqus.review import review

        return review(deck, outputs)

    def prepare(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> str | None:
        from apopt.solvers.abaqus.requests import with_requests

        return (
            with_requests(deck)
            if any(options.format in self.formats for options in outputs.values())
            else None
        )

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.abaqus.audit import audit

        audit(folder, deck)

    def draft(self, deck: Path) -> "Draft":
        from apopt.solvers.abaqus.template import draft_from

        return draft_from(deck)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        from apopt.solvers.abaqus.results import geometry

        return geometry(deck)


SOLVER = Abaqus()
