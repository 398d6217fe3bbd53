"""The signs for supports and loads on a picture. Points and forces are in a view's coordinates."""

import numpy as np
from matplotlib.axes import Axes

from apopt.problem.space import Vector
from apopt.report.page.drawing import INK, MUTED, Style

_MOST_SUPPORTS = 120
_MOST_ARROWS = 60
_LONGEST_ARROW = 0.16
"""Of the picture's larger side. The shortest is a third of that."""


def draw_supports(axes: Axes, points: Vector, is_frame: bool) -> None:
    """Behind a frame's bars, but over faces, which would hide them."""
    points = points[_spaced(points, _MOST_SUPPORTS)]
    style: Style = {
        "marker": [(0, 0), (-0.6, -1), (0.6, -1), (0, 0)],
        "markersize": float(np.clip(60 / np.sqrt(len(points) + 1), 9, 22)),
        "color": MUTED,
        "markeredgewidth": 0,
        "zorder": 0.5 if is_frame else 2.5,
    }
    axes.plot(*points[:, :2].T, linestyle="", **style)


def draw_loads(axes: Axes, points: Vector, forces: Vector) -> Vector:
    """Arrows from the loaded nodes, longer as the force is larger. Returns their tips."""
    sizes = np.linalg.norm(forces, axis=1)
    loaded = np.flatnonzero(sizes > 1e-6 * sizes.max())
    loaded = loaded[np.argsort(-sizes[loaded], kind="stable")]
    loaded = loaded[_spaced(points[loaded], _MOST_ARROWS)]
    longest = _LONGEST_ARROW * np.ptp(points[:, :2], axis=0).max() * (1 if len(loaded) < 20 else 0.5)
    lengths = longest * (1 + 2 * sizes[loaded] / sizes.max()) / 3
    tips = points[loaded] + forces[loaded] * (lengths / sizes[loaded])[:, None]
    arrow: Style = {"arrowstyle": "-|>", "color": INK, "linewidth": 1.0, "shrinkA": 0, "shrinkB": 0}
    for node, tip in zip(points[loaded], tips, strict=True):
        axes.annotate("", tip[:2], node[:2], arrowprops=arrow, zorder=3.5, annotation_clip=False)
    return np.asarray(tips)


def _spaced(points: Vector, most: int) -> np.ndarray:
    """The first point in each square of a grid that is coarse enough to leave no more than `most`."""
    if len(points) <= most:
        return np.arange(len(points))
    square = (np.ptp(points[:, :2], axis=0).max() or 1.0) / most
    while len(kept := np.unique(points[:, :2] // square, axis=0, return_index=True)[1]) > most:
        square *= 1.3
    return kept
