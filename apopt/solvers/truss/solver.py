"""The bundled truss solver behind the interface of a solver."""

from pathlib import Path
from typing import TYPE_CHECKING

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio

    from apopt.readers.base import Folder
    from apopt.solvers.draft import Draft
    from apopt.structure.frames import Chooser, Frame
    from apopt.structure.slopes.model import Structure


class Truss(Solver):
    def audit(self, folder: "Folder", deck: str) -> None:
        from apopt.solvers.truss.audit import audit

        audit(folder, deck)

    def structure(self, deck: Path) -> "Structure":
        from apopt.solvers.truss.model import read_model
        from apopt.solvers.truss.slopes import structure_of

        return structure_of(read_model(deck))

    def members(self, folder: "Folder", deck: str) -> "Frame":
        from apopt.solvers.truss.members import frame_of

        return frame_of(folder, deck)

    def draft_members(self, deck: Path, choose: "Chooser") -> "Draft":
        from apopt.solvers.truss.members import draft_members

        return draft_members(deck, choose)

    def recognizes(self, deck: Path) -> bool:
        return deck.suffix.lower() == ".json" and deck.is_file()

    def mesh(self, deck: Path) -> "meshio.Mesh":
        """Each node's `load` is the greatest that any case puts on it."""
        import meshio
        import numpy as np

        from apopt.solvers.truss.model import read_model

        model = read_model(deck)
        loads = np.pad(model.loads, ((1, 0), (0, 0), (0, 3 - len(model.directions))))
        greatest = loads[np.linalg.norm(loads, axis=2).argmax(axis=0), np.arange(len(model.nodes))]
        return meshio.Mesh(
            model.coordinates,
            [("line", model.ends)],
            point_data={
                "node": np.array(model.nodes),
                "supported": model.fixed.any(axis=1).astype(np.int8),
                "load": greatest,
            },
            cell_data={
                "element": [np.array(model.elements)],
                "area": [model.area],
                "section": [model.section],
                "size": [model.area[:, None]],
            },
        )


SOLVER = Truss()
