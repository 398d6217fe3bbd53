"""Abaqus numbers the nodes and elements of an assembly afresh. This finds the deck's own numbers again."""

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.abaqus.deck import Model
from apopt.solvers.abaqus.fil import FilFile
from apopt.structure.mesh import Ids, joined, rows_of


class Numbering:
    """With several instances a number is ambiguous, so the solver's numbers stay, and `known` is false."""

    def __init__(self, model: Model, fil: FilFile) -> None:
        self._tables: dict[str, Ids] = {}
        self.known = len(model.bodies) == 1
        if len(model.bodies) == 2 and not model.bodies[1].all("NODE", "ELEMENT"):
            try:
                self._match(model, fil)
            except (InputError, ValueError):
                self._tables = {}
            self.known = bool(self._tables)

    def labels(self, of: str, numbers: Ids) -> Ids:
        """`of` is node or element."""
        return self._tables[of][numbers - 1] if self._tables else numbers

    def _match(self, model: Model, fil: FilFile) -> None:
        """The instance may be moved and turned, so nodes are known by their distances from two of them."""
        body = model.bodies[0]
        rows = [row for card in body.all("NODE") for row in card.rows()]
        own = np.array([int(row.fields[0]) for row in rows], np.int64)
        points = np.array([[row.number(i) for i in (1, 2, 3)] for row in rows])
        lines = (line for card in body.all("ELEMENT") for line in card.data().replace(",\n", ",").split())
        firsts = np.array([line.split(",")[:2] for line in lines]).astype(np.int64).reshape(-1, 2)
        numbers = joined(ids for ids, _ in fil.elements.values())
        starts = joined(np.array([row[0] for row in nodes]) for _, nodes in fil.elements.values())
        if not np.array_equal(np.sort(numbers), np.arange(len(firsts)) + 1):
            return
        if not np.array_equal(np.sort(fil.nodes[0]), np.arange(len(own)) + 1):
            return
        placed, starts = fil.nodes[1][np.argsort(fil.nodes[0])], starts[np.argsort(numbers)]
        for nodes in (np.sort(own), own):
            reach = [
                np.linalg.norm(p[:, None] - p[[0, -1]], axis=2) for p in (points[rows_of(own, nodes)], placed)
            ]
            for elements in (firsts[np.argsort(firsts[:, 0])], firsts):
                alike = np.allclose(reach[0], reach[1], atol=1e-6 * reach[0].max())
                if alike and np.array_equal(elements[:, 1], nodes[starts - 1]):
                    self._tables = {"node": nodes, "element": elements[:, 0]}
                    return
