"""The bundled truss solver behind the interface of a solver."""

from pathlib import Path
from typing import TYPE_CHECKING

from apopt.solvers.interface import Solver

if TYPE_CHECKING:
    import meshio


class Truss(Solver):
    def mesh(self, deck: Path) -> "meshio.Mesh":
        import meshio
        import numpy as np

        from apopt.solvers.truss.model import parse_model

        model = parse_model(deck.read_text(encoding="utf-8-sig"))
        return meshio.Mesh(
            model.coordinates,
            [("line", model.ends)],
            point_data={"node": np.array(model.nodes), "supported": model.fixed.any(axis=1).astype(np.int8)},
            cell_data={"element": [np.array(model.elements)], "area": [model.area]},
        )


SOLVER = Truss()
