"""Carries what is given at the nodes of a mesh over to its subdivision: sets, supports, fields and loads."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined
from apopt.structure.refinement.shapes import FACETS, Shape
from apopt.structure.refinement.subdivision import Subdivision
from apopt.structure.shapes import measures

Flags = NDArray[np.bool_]
Facets = tuple[Shape, Ids]
"""Edges or faces of one shape, each as rows of the subdivision's nodes."""


class Transfer:
    def __init__(self, mesh: Subdivision) -> None:
        self.mesh = mesh
        self._parents = (mesh.weights != 0).astype(np.int32)
        self._meshed = np.unique(joined(mesh.rows(split.parent.nodes.ravel()) for split in mesh.splits))

    def between(self, members: Ids) -> Ids:
        """The new nodes all of whose parents are members."""
        return self._new(self._within(np.isin(self.mesh.old, members)))

    def touching(self, members: Ids) -> Ids:
        """The new nodes that have a member among their parents."""
        return self._new(~self._within(~np.isin(self.mesh.old, members)))

    def inherited(self, members: Ids, spans: bool = True) -> Ids:
        """The new nodes that belong to a set or a support: those between members, but not in a span.

        A beam between two supports is not supported, nor is a diagonal across a plate's corner. Only what
        holds every node, as the plane of a plane frame does, holds spans too; and not if `spans` is false.
        """
        flags = np.isin(self.mesh.old, members)
        everywhere = spans and flags[self._meshed].all()
        return self._new(self._within(flags) & (everywhere | ~self._spanning))

    def plane_freedoms(self, held: Sequence[Ids], gravity: list[Vector], along_members: bool) -> set[int]:
        """The freedoms, 1 to 6, that may hold spans too, given the nodes that are held in x, y and z.

        None may if no node can move across the members, as in a beam with a support at every node. Nor may
        one in which gravity acts, or in which loads `along_members` might.
        """
        nodes, points = self.mesh.nodes[self._meshed], self.mesh.points[self._meshed]
        free = [axis for axis in range(3) if not np.isin(nodes, held[axis]).all()]
        extents = np.ptp(points, axis=0)
        straight = np.linalg.matrix_rank(points - points[0], tol=1e-6 * extents.max()) < 2
        if not free or (
            straight and all(np.delete(extents, axis).max() <= 1e-6 * extents.max() for axis in free)
        ):
            return set()
        unloaded = (axis + 1 for axis in range(3) if not any(g[axis] for g in gravity))
        return {4, 5, 6, *(() if along_members and straight else unloaded)}

    def interpolated(self, values: Vector, nodes: Ids) -> Vector:
        """A field at these nodes, from its values at the old ones."""
        return np.asarray(self.mesh.weights[self.mesh.rows(nodes)] @ values)

    def spread(self, nodes: Ids, loads: Vector) -> tuple[Ids, Vector]:
        """Loads that cover edges or faces, as the traction that they stand for. Others stay at their nodes.

        The new loads do the same work as the old in every movement of the old mesh, so resultant force and
        moment are kept exactly. Left at the old nodes, an even load would turn into a row of point loads.
        """
        mesh = self.mesh
        given = np.zeros((len(mesh.nodes), *loads.shape[1:]))
        np.add.at(given, mesh.rows(nodes), loads)
        covered = np.isin(mesh.nodes, joined([nodes, self.inherited(nodes)]))
        fine = self._mass_matrix(covered) @ mesh.weights
        coarse = (mesh.weights.T @ fine).tocsc()
        if len(reached := np.flatnonzero(coarse.diagonal() > 0)):
            traction = splu(coarse[reached][:, reached]).solve(given[reached])
            given[reached] = 0
            given += fine[:, reached] @ traction
        loaded = np.isin(mesh.nodes, nodes) | (fine.getnnz(axis=1) > 0)
        return mesh.nodes[loaded], given[loaded]

    def _new(self, flags: Flags) -> Ids:
        return self.mesh.new[flags[len(self.mesh.old) :]]

    def _within(self, flags: Flags) -> Flags:
        return np.asarray(self._parents @ (~flags).astype(np.int32) == 0)

    @cached_property
    def _spanning(self) -> Flags:
        """The nodes inside a body of linear elements whose parents all lie on its boundary."""
        mesh = self.mesh
        spanning = np.zeros(len(mesh.nodes), bool)
        for dimension in (1, 2, 3):
            outside = np.zeros(len(mesh.nodes), bool)
            outside[: len(mesh.old)] = dimension == 1
            for _, rows in self._outer_sides(dimension) if dimension > 1 else ():
                outside[rows] = True
            inside = self._within(outside[: len(mesh.old)]) & ~outside
            for split in (split for split in mesh.splits if split.parent.shape.dimension == dimension):
                rows = mesh.rows(split.nodes)
                spanning[rows] = inside[rows] & (not split.parent.quadratic)
        return spanning

    def _facets(self, dimension: int, edges: bool) -> Iterator[Facets]:
        """The edges or the sides of the children of one dimension."""
        for split in self.mesh.splits:
            if (shape := split.parent.shape).dimension == dimension:
                rows = self.mesh.rows(split.nodes).reshape(-1, split.nodes.shape[-1])
                for side in shape.edges if edges else shape.sides:
                    yield FACETS[len(side)], rows[:, shape.nodes_of(side, split.quadratic)]

    def _outer_sides(self, dimension: int) -> list[Facets]:
        facets = list(self._facets(dimension, edges=False))
        return [(shape, rows[n == 1]) for (shape, rows), n in zip(facets, _sharing(facets), strict=True)]

    @cached_property
    def _faces(self) -> list[tuple[Facets, Ids]]:
        """Shells and the outsides of solids, with how many elements have each."""
        surfaces = (split for split in self.mesh.splits if split.parent.shape.dimension == 2)
        own = [(s.parent.shape, self.mesh.rows(s.nodes).reshape(-1, s.nodes.shape[-1])) for s in surfaces]
        return [(facets, np.ones(len(facets[1]), int)) for facets in own + self._outer_sides(3)]

    @cached_property
    def _edges(self) -> list[tuple[Facets, Ids]]:
        facets = [*self._facets(2, edges=True), *self._facets(3, edges=True)]
        return list(zip(facets, _sharing(facets), strict=True))

    def _mass_matrix(self, covered: Flags) -> sparse.csr_matrix:
        """Of the faces that are covered, if they reach every covered node; or else of the covered edges."""
        faces, edges = (
            [
                (shape, rows[keep], 1 / shared[keep])
                for (shape, rows), shared in facets
                if (keep := covered[rows].all(axis=1)).any()
            ]
            for facets in (self._faces, self._edges)
        )
        on_faces, on_edges = (joined(rows.ravel() for _, rows, _ in parts) for parts in (faces, edges))
        matrix = sparse.csr_matrix((len(covered), len(covered)))
        for shape, rows, share in faces if np.isin(on_edges, on_faces).all() else edges:
            count = rows.shape[1]
            sizes = share * measures(shape.name, self.mesh.points[rows[:, : len(shape.corners)]])
            entries = sizes[:, None, None] * shape.mass_matrix(count > len(shape.corners))
            places = np.repeat(rows, count, axis=1).ravel(), np.tile(rows, count).ravel()
            matrix += sparse.csr_matrix((entries.ravel(), places), matrix.shape)
        return matrix


def _sharing(facets: list[Facets]) -> list[Ids]:
    """For each facet, how many elements have it."""
    if not facets:
        return []
    corners = [rows[:, : len(shape.corners)] for shape, rows in facets]
    keys = np.vstack([np.pad(np.sort(c), ((0, 0), (0, 4 - c.shape[1])), constant_values=-1) for c in corners])
    _, kinds, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    return np.split(counts[kinds.ravel()], np.cumsum([len(c) for c in corners])[:-1])
