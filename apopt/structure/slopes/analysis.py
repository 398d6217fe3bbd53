"""Solves the stiffness model: statics, natural frequencies and buckling."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from apopt.problem.space import Vector
from apopt.structure.slopes.elements import FREEDOMS, Elements
from apopt.structure.slopes.model import Structure

MOST_FREEDOMS = 150_000
"""A larger model is not solved. A shell of this size takes about 1.5 GB."""
_DENSE = 300
_TIE_STIFFNESS = 1e5
"""Of a tie, over that of the softest freedom in it."""
_GROUNDING = 1e-14
"""A share of each freedom's stiffness that holds it, so that a motion with no load on it does no harm."""


class Unsolved(Exception):
    """The model is too large, or its equations have no solution."""


class Supported:
    """The stiffness matrix under one set of supports, factorized."""

    def __init__(self, stiffness: sparse.csr_array, held: np.ndarray) -> None:
        diagonal = stiffness.diagonal()
        self.free = np.flatnonzero(~held.ravel() & (diagonal > 0))
        self.size = len(diagonal)
        self.matrix = (self.reduced(stiffness) + sparse.diags_array(_GROUNDING * diagonal[self.free])).tocsc()
        try:
            self._factors = splu(self.matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except (RuntimeError, ValueError) as error:
            raise Unsolved from error

    def reduced(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return matrix[self.free][:, self.free]

    def solve(self, loads: Vector) -> Vector:
        return self._whole(self._factors.solve(loads[self.free]))

    def modes(self, other: sparse.csr_array, count: int) -> tuple[Vector, Vector]:
        """The lowest positive v with K x = v other x, and in rows each x, with x K x = 1."""
        other, size = self.reduced(other), len(self.free)
        if size <= max(_DENSE, 3 * count):
            inverses, shapes = linalg.eigh(other.toarray(), self.matrix.toarray())
        else:
            inverse = LinearOperator(self.matrix.shape, self._factors.solve, dtype=float)
            start = np.random.default_rng(0).standard_normal(size)
            inverses, shapes = eigsh(other, count, self.matrix, Minv=inverse, which="LA", v0=start, tol=1e-7)
        order = np.argsort(-inverses)[:count]
        order = order[inverses[order] > 1e-12 * abs(inverses).max()]
        return 1 / inverses[order], self._whole(shapes[:, order]).T

    def _whole(self, part: Vector) -> Vector:
        whole = np.zeros((self.size, *part.shape[1:]))
        whole[self.free] = part
        return whole


class Analysis:
    """Each result is worked out when it is first needed. Cases go by their places."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.size = len(structure.nodes) * FREEDOMS
        self._supported: dict[bytes, Supported] = {}
        self._displacements: dict[int, Vector] = {}

    @cached_property
    def stiffness(self) -> sparse.csr_array:
        stiff = [group for group in self.structure.groups if group.take(np.arange(1)).strain.size]
        if not stiff or len(np.unique(np.concatenate([g.freedoms.ravel() for g in stiff]))) > MOST_FREEDOMS:
            raise Unsolved
        if not all(np.isfinite(group.rigidity).all() and np.isfinite(group.strain).all() for group in stiff):
            raise Unsolved
        matrix = self._assemble(lambda group: group.strain.mT @ group.rigidity @ group.strain, stiff)
        return matrix + self._ties(matrix.diagonal()) if self.structure.ties else matrix

    def supported(self, case: int) -> Supported:
        held = self.structure.cases[case].held
        if held.tobytes() not in self._supported:
            self._supported[held.tobytes()] = Supported(self.stiffness, held)
        return self._supported[held.tobytes()]

    def load(self, case: int) -> Vector:
        return self.gathered(lambda group: group.load(case))

    def displacement(self, case: int) -> Vector:
        if case not in self._displacements:
            moved = (self.structure.cases[case].held * self.structure.cases[case].moved).ravel()
            self._displacements[case] = moved + self.supported(case).solve(
                self.load(case) - self.stiffness @ moved
            )
        return self._displacements[case]

    def vibration(self, case: int, count: int) -> tuple[Vector, Vector]:
        """The squares of the circular frequencies, and the modes."""
        supported = self.supported(case)
        mass = self._assemble(lambda group: group.motion.mT @ group.motion, self.structure.groups)
        return supported.modes(mass, count)

    def buckling(self, case: int, count: int) -> tuple[Vector, Vector]:
        u = self.displacement(case)

        def softening(group: Elements) -> Vector:
            rows, left, right = group.bowing
            matrix = (left * group.forces(u[group.freedoms])[:, rows, None]).mT @ right
            return np.asarray(-(matrix + matrix.mT) / 2)

        bowing = [group for group in self.structure.groups if len(group.bowing.rows)]
        return self.supported(case).modes(self._assemble(softening, bowing), count)

    def gathered(self, by_element: Callable[[Elements], Vector]) -> Vector:
        """Sums what each element gives at its freedoms."""
        groups = self.structure.groups
        return np.sum([np.bincount(g.freedoms.ravel(), by_element(g).ravel(), self.size) for g in groups], 0)

    def _assemble(
        self, matrices: Callable[[Elements], Vector], groups: Iterable[Elements]
    ) -> sparse.csr_array:
        total = sparse.csr_array((self.size, self.size))
        for group in groups:
            entries, freedoms = matrices(group), group.freedoms.astype(np.int32)
            rows, columns = np.broadcast_arrays(freedoms[:, :, None], freedoms[:, None, :])
            total += sparse.csr_array((entries.ravel(), (rows.ravel(), columns.ravel())), total.shape)
        return total

    def _ties(self, diagonal: Vector) -> sparse.csr_array:
        """As stiff springs."""
        terms = [(row, *term) for row, tie in enumerate(self.structure.ties) for term in tie if term[1]]
        rows, freedoms, factors = map(np.array, zip(*terms, strict=True))
        stiffness = np.full(len(self.structure.ties), diagonal.reshape(-1, FREEDOMS)[:, :3].max())
        own = diagonal[freedoms] / factors**2
        softest = np.full(len(stiffness), np.inf)
        np.minimum.at(softest, rows[own > 0], own[own > 0])
        stiffness = np.where(np.isfinite(softest), softest, stiffness)
        ties = sparse.csr_array((factors, (rows, freedoms)), (len(stiffness), self.size))
        return (ties.T @ sparse.diags_array(_TIE_STIFFNESS * stiffness) @ ties).tocsr()
