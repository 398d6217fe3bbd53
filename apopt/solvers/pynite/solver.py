"""PyNiteFEA behind the interface of a solver."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.readers.base import Folder
    from apopt.solvers.draft import Draft
    from apopt.structure.frames import Chooser, Frame
    from apopt.structure.slopes.model import Structure


class PyNite(Solver):
    def recognizes(self, deck: Path) -> bool:
        return deck.suffix.lower() == ".py" and deck.is_file() and b"FEModel3D" in deck.read_bytes()

    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.pynite.members import audit

        audit(folder)

    def members(self, folder: "Folder", deck: str) -> "Frame":
        from apopt.solvers.pynite.members import frame_of

        return frame_of(folder)

    def nonlinearity(self, deck: Path) -> str | None:
        from apopt.solvers.pynite.slopes import recorded

        return (recorded(deck) or {}).get("nonlinear")

    def draft_members(self, deck: Path, choose: "Chooser") -> "Draft":
        from apopt.solvers.pynite.template import draft_members

        return draft_members(deck, choose)

    def structure(self, deck: Path) -> "Structure":
        from apopt.solvers.pynite.slopes import structure_of

        return structure_of(deck)

    def mesh(self, deck: Path) -> "meshio.Mesh":
        """From the results beside the script, which is not run for this."""
        from apopt.solvers.pynite.members import mesh_of

        return mesh_of(deck.parent)


def interpreter() -> str:
    """The adapter's executable: this Python, if it has PyNiteFEA."""
    if find_spec("Pynite") is None:
        raise ModuleNotFoundError("No module named 'Pynite'", name="Pynite")
    return sys.executable


SOLVER = PyNite()
