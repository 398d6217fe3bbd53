"""The solver's linear algebra: dense for a small truss, and sparse for one that repays loading SciPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.solvers.truss.model import Floats

LARGEST_DENSE = 1000
SINGULAR = 1e-14
"""A motion is free if its stiffness is below this share of the stiffest motion's."""
_SPARE_MODES = 4


class Dense:
    """Symmetric matrices of one size, whose entries are summed at these rows and columns."""

    def __init__(self, size: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> None:
        self._size, self._rows, self._columns = size, rows, columns
        self._targets = rows * size + columns

    def assemble(self, entries: Floats, diagonal: Floats | None = None) -> Any:
        flat = np.bincount(self._targets, entries, self._size**2).astype(float, copy=False)
        if diagonal is not None:
            flat[:: self._size + 1] += diagonal
        return flat.reshape(self._size, self._size)

    def solve(self, stiffness: Any, loads: Floats) -> Floats:
        return np.asarray(np.linalg.solve(stiffness, loads), dtype=float)

    def free_motion(self, stiffness: Any) -> Floats | None:
        spectrum = np.linalg.eigvalsh(stiffness)
        stable = spectrum[0] > SINGULAR * spectrum[-1]
        return None if stable else np.linalg.eigh(stiffness).eigenvectors[:, 0]

    def flexibilities(self, stiffness: Any, mass: Any, count: int) -> Floats:
        """1 / omega^2 of at least the lowest `count` modes, if there are so many, in descending order.

        Solved for so, the lowest modes are the most accurate, and a node may lack mass.
        """
        inverse = np.linalg.inv(np.linalg.cholesky(stiffness))
        return np.linalg.eigvalsh(inverse @ mass @ inverse.T)[::-1]


class Sparse(Dense):
    def assemble(self, entries: Floats, diagonal: Floats | None = None) -> Any:
        from scipy import sparse

        matrix = sparse.csc_array((entries, (self._rows, self._columns)), (self._size, self._size))
        return matrix if diagonal is None else (matrix + sparse.diags_array(diagonal)).tocsc()

    def solve(self, stiffness: Any, loads: Floats) -> Floats:
        factors = _factorize(stiffness)
        first = factors.solve(loads)
        return np.asarray(first + factors.solve(loads - stiffness @ first))

    def free_motion(self, stiffness: Any) -> Floats | None:
        """By inverse iteration."""
        least = SINGULAR * max(abs(stiffness).sum(axis=0).max(), 1.0)
        shift = self.assemble(np.zeros(len(self._rows)), np.full(self._size, least))
        factors, motion = _factorize(stiffness + shift), self._start(0)
        for _ in range(4):
            motion = factors.solve(motion)
            motion /= np.linalg.norm(motion)
        return None if motion @ (stiffness @ motion) > least else motion

    def flexibilities(self, stiffness: Any, mass: Any, count: int) -> Floats:
        """By Lanczos's method. That may pass over a repeated mode, so a Sturm count must agree with it."""
        from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

        if not mass.count_nonzero():
            return np.zeros(1)
        inverse = LinearOperator(stiffness.shape, _factorize(stiffness).solve, dtype=float)
        wanted = count + _SPARE_MODES
        while 3 * wanted < self._size:
            try:
                found = eigsh(mass, wanted, stiffness, Minv=inverse, which="LA", v0=self._start(wanted))[0]
            except ArpackError:
                raise np.linalg.LinAlgError from None
            found = np.sort(found)[::-1]
            if (least := found[count - 1] * (1 - 1e-6)) < SINGULAR * found[0]:
                return np.asarray(found)
            if (_factorize(least * stiffness - mass).U.diagonal() < 0).sum() == (found > least).sum():
                return np.asarray(found)
            wanted *= 2
        return super().flexibilities(stiffness.toarray(), mass.toarray(), count)

    def _start(self, seed: int) -> Floats:
        return np.random.default_rng(seed).standard_normal(self._size)


def equations(size: int, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Dense:
    return (Dense if size <= LARGEST_DENSE else Sparse)(size, rows, columns)


def _factorize(matrix: Any) -> Any:
    """With pivots on the diagonal, whose signs are then those of the eigenvalues."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:
        raise np.linalg.LinAlgError from None
