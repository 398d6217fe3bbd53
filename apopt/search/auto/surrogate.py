"""Models of the objective and of constraint entries near one design, each in the form that predicts best."""

from collections.abc import Sequence

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto import warps
from apopt.search.auto.encoding import Encoding, Indices, Matrix
from apopt.search.auto.kernels import Fit, Interpolant, Kernel, View
from apopt.search.auto.warps import Warp

HABIT = 0.15
"""How much better, in mean log error, a form must predict to displace the usual one."""
JUDGES = 2.0


def fit_all(encoding: Encoding, u: Matrix, kernels: Sequence[Kernel]) -> list[Fit]:
    """Every kernel in every power, for designs sorted by their distance from the first."""
    judges = min(len(u), int(JUDGES * encoding.size) + 6)
    views = [View(encoding, u, power) for power in encoding.powers]
    return [Fit(view, kernel, judges) for view in views for kernel in kernels]


class Surrogate:
    """Predicts the columns of `y` on their warped scales. The first column is the objective."""

    def __init__(self, fits: list[Fit], y: Matrix) -> None:
        options = warps.candidates(y, limited=np.arange(y.shape[1]) > 0)
        warped = options(y[:, None, :])
        warped -= warped[0]
        chosen_fit, chosen_warp = _choose(fits, warped, options.stretch(y[: len(fits[0].left_out), None, :]))
        self.warp = options.pick(chosen_warp)
        self._offset = self.warp(y[0])
        responses = warped[:, chosen_warp, np.arange(y.shape[1])]
        self._uncertain = np.ones(y.shape[1])
        self._parts: dict[View, list[tuple[Indices, Interpolant]]] = {}
        for number in np.unique(chosen_fit):
            fit, columns = fits[number], np.flatnonzero(chosen_fit == number)
            self._parts.setdefault(fit.view, []).append((columns, Interpolant(fit, responses[:, columns])))
        self._tilt = np.zeros((y.shape[1], fits[0].view.z.shape[1]))

    def values(self, u: Matrix) -> Matrix:
        """One row for each row of `u`."""
        values = self._offset + u @ self._tilt.T
        for view, parts in self._parts.items():
            z, distances = view.place(u)
            for columns, interpolant in parts:
                values[:, columns] += interpolant.values(z, distances)
        return values

    def linearize(self, u: Vector) -> tuple[Vector, Matrix]:
        """At one point: the values, and the slopes with a row a response and a column a feature."""
        values, slopes = self._offset + self._tilt @ u, self._tilt.copy()
        for view, parts in self._parts.items():
            z, chain, offsets, distances = view.place_one(u)
            for columns, interpolant in parts:
                part, gradient = interpolant.linearize(z, offsets, distances)
                values[columns] += part
                slopes[columns] += gradient * chain
        return values, slopes

    def doubts(self, u: Matrix) -> Matrix:
        """The standard deviations of `values`."""
        doubts = np.zeros((len(u), len(self._offset)))
        for parts in self._parts.values():
            for columns, interpolant in parts:
                doubts[:, columns] += np.outer(interpolant.fit.doubt(u), interpolant.amplitude)
        return doubts * self._uncertain

    def correct(self, columns: Indices, u: Matrix, y: Matrix) -> None:
        """Shifts some responses to their true values at `u[0]`, and tilts them to those nearby."""
        true = Warp(self.warp.pole[columns], self.warp.softness[columns])(y)
        errors, steps = true - self.values(u)[:, columns], u[1:] - u[0]
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        tilt = np.linalg.lstsq(steps / lengths, (errors[1:] - errors[0]) / lengths, rcond=1e-3)[0]
        self._tilt[columns] += tilt.T
        self._offset[columns] += errors[0] - u[0] @ tilt
        self._uncertain[columns] = 0.0


def _choose(fits: list[Fit], warped: Matrix, stretch: Matrix) -> tuple[Indices, Indices]:
    """For each response, the fit and the warp with the least leave-one-out error near the centre."""
    count, options, responses = warped.shape
    judges = len(stretch)
    weights = 1 / (np.arange(judges) + judges / 2)
    weights /= weights.sum()
    flat = warped.reshape(count, -1)
    scores = np.empty((len(fits), options, responses))
    for score, fit in zip(scores, fits, strict=True):
        errors = np.abs(fit.left_out @ flat)
        floor = 0.1 * (weights @ errors) + 1e-30
        score[:] = (weights @ np.log(errors + floor)).reshape(options, responses)
    scores += np.tensordot(weights, np.log(stretch), 1)
    habit = HABIT if count > fits[0].view.z.shape[1] + 2 else 3.0
    scores[0, warps.RATIO, 1:] -= habit
    scores[next(i for i, fit in enumerate(fits) if fit.view.power == 1), warps.PLAIN, 0] -= habit
    return np.divmod(scores.reshape(-1, responses).argmin(0), options)
