"""Ansys behind the interface of a solver."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    from apopt.problem.caveats import Caveat
    from apopt.readers.base import BaseOptions
    from apopt.solvers.draft import Draft

_OWN_COMMANDS = re.compile(
    r"^(?:[ \t]*[/a-z][^!\n]*\$)?[ \t]*/(?:PREP7?|SOLU?)\b", re.IGNORECASE | re.MULTILINE
)


class Ansys(Solver):
    formats: ClassVar = {"ansys": "apopt.solvers.ansys.results"}
    deck_kind = "an Ansys APDL script"
    suffixes = (".inp", ".dat", ".mac", ".apdl", ".ans", ".txt")

    def recognizes(self, deck: Path) -> bool:
        """By its commands, since other solvers use the same suffixes."""
        from apopt.text.encoding import read_text

        return super().recognizes(deck) and bool(_OWN_COMMANDS.search(read_text(deck)))

    def includes(self, deck: Path) -> list[str]:
        from apopt.solvers.ansys.script import includes

        return includes(deck)

    def review(self, deck: Path, outputs: Mapping[str, "BaseOptions"]) -> Sequence["str | Caveat"]:
        from apopt.solvers.ansys.review import review

        return review(deck, outputs)

    def draft(self, deck: Path) -> "Draft":
        from apopt.solvers.ansys.template import draft_from

        return draft_from(deck)


SOLVER = Ansys()
