"""Models of the objective and of constraint entries near one design, each in the form that predicts best."""

import numpy as np

from apopt.problem.space import Vector
from apopt.search.auto.data import warps
from apopt.search.auto.data.encoding import Encoding, Flags, Indices, Matrix
from apopt.search.auto.models.effort import Effort
from apopt.search.auto.models.kernels import Fit, Interpolant, View
from apopt.search.auto.models.stack import Stack

HABIT = 0.15
"""How much better, in mean log error, a form must predict to displace the usual one."""


def fit_all(encoding: Encoding, u: Matrix, effort: Effort) -> list[Fit]:
    """Every kernel in every power, for designs sorted by their distance from the first."""
    judges = min(len(u), effort.judges * encoding.size + 6)
    views = [View(encoding, u, power) for power in encoding.powers]
    return [Fit(view, kernel, judges) for view in views for kernel in effort.kernels]


class Surrogate:
    """Predicts the columns of `y` on their warped scales.

    The objective is the largest of the first column and those from `first_term` on. The rest are limited.
    """

    def __init__(self, fits: list[Fit], y: Matrix, forms: Indices, first_term: int) -> None:
        """`forms` has a fit and a warp for each response, as a column. Where they are -1, it chooses."""
        self.forms, unknown = forms.copy(), np.flatnonzero(forms[0] < 0)
        limited = np.isin(np.arange(y.shape[1]), np.arange(1, first_term))
        options = warps.candidates(y, limited)
        self.forms[:, unknown] = _choose(fits, y[:, unknown], options.of(unknown), limited[unknown])
        chosen_fit, chosen_warp = self.forms
        self.warp = options.pick(chosen_warp)
        self._offset = self.warp(y[0])
        responses = self.warp(y) - self._offset
        self._uncertain = np.ones(y.shape[1])
        self._parts: dict[View, list[tuple[Indices, Interpolant]]] = {}
        for number in np.unique(chosen_fit):
            fit, columns = fits[number], np.flatnonzero(chosen_fit == number)
            self._parts.setdefault(fit.view, []).append((columns, Interpolant(fit, responses[:, columns])))
        self._stack = Stack([part for parts in self._parts.values() for part in parts])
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
        values, slopes = self._stack.linearize(u)
        return values + self._offset + self._tilt @ u, slopes + self._tilt

    def doubts(self, u: Matrix) -> Matrix:
        """The standard deviations of `values`."""
        doubts = np.zeros((len(u), len(self._offset)))
        for parts in self._parts.values():
            for columns, interpolant in parts:
                doubts[:, columns] += np.outer(interpolant.fit.doubt(u), interpolant.amplitude)
        return doubts * self._uncertain

    def correct(self, columns: Indices, u: Matrix, y: Matrix) -> None:
        """Shifts some responses to their true values at `u[0]`, and tilts them to those nearby."""
        true = self.warp.of(columns)(y)
        errors, steps = true - self.values(u)[:, columns], u[1:] - u[0]
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        tilt = np.linalg.lstsq(steps / lengths, (errors[1:] - errors[0]) / lengths, rcond=1e-3)[0]
        self._tilt[columns] += tilt.T
        self._offset[columns] += errors[0] - u[0] @ tilt
        self._uncertain[columns] = 0.0


def _choose(fits: list[Fit], y: Matrix, options: warps.Warp, limited: Flags) -> tuple[Indices, Indices]:
    """For each response, the fit and the warp with the least leave-one-out error near the centre."""
    judges = len(fits[0].left_out)
    warped = options(y[:, None, :])
    flat = (warped - warped[0]).reshape(len(y), -1)
    weights = 1 / (np.arange(judges, dtype=np.float32) + judges / 2)
    weights /= weights.sum()
    scores = np.empty((len(fits), *options.pole.shape))
    for score, fit in zip(scores, fits, strict=True):
        errors = np.abs(fit.left_out @ flat, dtype=np.float32)  # Its logarithms are several times quicker.
        errors += 0.1 * (weights @ errors) + 1e-30
        score[:] = (weights @ np.log(errors, out=errors)).reshape(score.shape)
    scores += np.tensordot(weights, np.log(options.stretch(y[:judges, None, :])), 1)
    habit = HABIT if len(y) > fits[0].view.z.shape[1] + 2 else 3.0
    scores[0, warps.RATIO] -= habit * limited
    scores[next(i for i, fit in enumerate(fits) if fit.view.power == 1), warps.PLAIN] -= habit * ~limited
    return np.divmod(np.vstack(list(scores)).argmin(0), len(options.pole))
