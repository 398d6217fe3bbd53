"""Gaussian-process interpolation of nearby designs. One factorization serves every response."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs
from scipy.spatial.distance import cdist

from apopt.problem.space import Vector
from apopt.search.auto.data.encoding import Encoding, Matrix


@dataclass(frozen=True)
class Kernel:
    """A belief about a response: a plane, plus a parabola in each variable, plus a smooth remainder.

    The numbers are variances beside the remainder's, and lengths are in units of the data's spread.
    """

    plane: float
    parabolas: float
    length: float
    smooth: bool
    """Matern 5/2 if so, else Matern 3/2, which is close to a cubic radial basis function."""
    noise: float = 1e-11
    products: float = 0.0
    """Of every product of two variables, which make up a full quadratic."""
    fading: float = 0.0
    """An error that grows as the cube of the distance from the centre, so that far designs count less."""


class Matern:
    """The remainder's covariance at some distances."""

    def __init__(self, distance: Matrix, length: Matrix | float, smooth: Matrix | bool) -> None:
        r, self._length, self._smooth = distance / length, length, smooth
        self._decay, self._bend = np.exp(-r), r * (smooth / 3)
        self.covariance: Matrix = (1 + r + r * self._bend) * self._decay

    def pull(self) -> Matrix:
        """Its slope, divided by the distance."""
        return (1 - self._smooth / 1.5 + self._bend) * self._decay / -(self._length * self._length)


KERNELS = (
    Kernel(plane=30, parabolas=0, length=3, smooth=False),
    Kernel(plane=1e3, parabolas=1e3, length=2, smooth=True),
    Kernel(plane=100, parabolas=30, length=4, smooth=True, noise=1e-12, products=30),
    Kernel(plane=100, parabolas=10, length=4, smooth=True, noise=1e-12, products=30, fading=0.1),
    Kernel(plane=3, parabolas=0, length=2, smooth=True, noise=1e-4),
)


def _spreads(offsets: Matrix) -> Vector:
    """A unit of length for each feature.

    Steps are short in a variable that the responses are sensitive to. So once there are enough designs
    for their shape to mean something, the units follow that of the nearest.
    """
    squares, nearest = np.square(offsets), 2 * offsets.shape[1] + 6
    shape = squares[:nearest].mean(0) + 1e-300
    shape = (shape / shape.mean() + 0.02) ** (0.7 * np.clip(len(offsets) / nearest - 1, 0, 1))
    return np.sqrt(shape * ((squares / shape).sum(1).mean() or 1.0))


class View:
    """The nearby designs in one power of the variables, about the first of them, scaled by their spread."""

    def __init__(self, encoding: Encoding, u: Matrix, power: int) -> None:
        self._encoding, self.power = encoding, power
        value, slope = encoding.view(u, power)
        self._origin = value[0]
        self._scale = 1 / (slope[0] * _spreads((value - self._origin) / slope[0]))
        self.z = (value - self._origin) * self._scale
        self.squares = self.z * self.z
        self.distances = cdist(self.z, self.z)

    def place(self, u: Matrix) -> tuple[Matrix, Matrix]:
        """For points in rows: their coordinates, and their distances to the data."""
        z = (self._encoding.view(u, self.power)[0] - self._origin) * self._scale
        return z, cdist(z, self.z)

    def coordinates(self, u: Vector) -> tuple[Vector, Vector]:
        """Of one point, and their slopes by `u`."""
        value, slope = self._encoding.view(u, self.power)
        return (value - self._origin) * self._scale, slope * self._scale


class Fit:
    """A kernel factorized on a view. The `judges` nearest designs measure how well it predicts."""

    def __init__(self, view: View, kernel: Kernel, judges: int) -> None:
        self.view, self.kernel = view, kernel
        covariance = self._covariance(view.z, view.distances)
        covariance[np.diag_indices_from(covariance)] += kernel.fading * view.squares.sum(1) ** 3
        identity, noise, failed = np.eye(len(covariance)), kernel.noise, True
        while failed:
            self._factor, failed = dpotrf(covariance + noise * identity, lower=True)
            noise *= 100
        rows = self.solve(identity[:, :judges]).T
        self.precision = np.maximum(rows.diagonal(), 1e-300)
        self.left_out = rows / self.precision[:, None]
        """Times responses: the error at each judge, had it been left out of the fit."""

    def solve(self, responses: Matrix) -> Matrix:
        return dpotrs(self._factor, responses, lower=True)[0]

    def doubt(self, u: Matrix) -> Vector:
        """The standard deviation of a prediction, for a response of unit variance."""
        z, distances = self.view.place(u)
        explained = dtrtrs(self._factor, self._covariance(z, distances).T, lower=True)[0]
        squares = z * z
        prior = 1 + self.kernel.plane * (1 + squares.sum(1)) + self.kernel.parabolas * (squares**2).sum(1)
        prior += self.kernel.products * squares.sum(1) ** 2
        return np.sqrt(np.maximum(prior - np.square(explained).sum(0), 0.0) + self.kernel.noise)

    def remainder(self, distances: Matrix) -> Matrix:
        return Matern(distances, self.kernel.length, self.kernel.smooth).covariance

    def _covariance(self, z: Matrix, distances: Matrix) -> Matrix:
        dots = z @ self.view.z.T
        covariance = (
            self.remainder(distances) + self.kernel.plane * (1 + dots) + self.kernel.products * dots * dots
        )
        if self.kernel.parabolas:
            covariance += self.kernel.parabolas * ((z * z) @ self.view.squares.T)
        return covariance


class Interpolant:
    """Several responses under one fit."""

    def __init__(self, fit: Fit, responses: Matrix) -> None:
        self.fit = fit
        self.weights = fit.solve(responses)
        surprises = np.square(self.weights[: len(fit.precision)]) / fit.precision[:, None]
        self.amplitude: Vector = np.sqrt(surprises.mean(0))
        """The size of each response beside the kernel's, from its leave-one-out errors."""
        self.constant = fit.kernel.plane * self.weights.sum(0)
        self.plane = fit.kernel.plane * (fit.view.z.T @ self.weights)
        self.parabolas = fit.kernel.parabolas * (fit.view.squares.T @ self.weights)

    def values(self, z: Matrix, distances: Matrix) -> Matrix:
        covariance = self.fit.remainder(distances)
        if self.fit.kernel.products:
            covariance += self.fit.kernel.products * np.square(z @ self.fit.view.z.T)
        values = covariance @ self.weights + z @ self.plane + self.constant
        return values + (z * z) @ self.parabolas if self.fit.kernel.parabolas else values
