"""Draws a mesh from one or two directions, with a colour for each element or node."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from apopt.problem.space import Vector
from apopt.report.page.drawing import INK, MOST_SHAPES, MUTED, Style, as_image
from apopt.report.page.marks import draw_supports
from apopt.report.page.surface import Rows, is_hidden, pieces_of, stands_on_y, undrawn_kinds, views_of
from apopt.report.structure import Field, NoStructure, Structure

BLANK = "#c9ced5"
_MOST_BYTES = 600_000
_MOST_LABELS = 30
_LABEL_ROOM = (0.08, 0.025)
"""The width and height of a label, as shares of the picture."""
_MOST_EDGES = 6000
Marks = Callable[[Axes, Vector, Vector], Vector | None]
"""Draws more on a view, given the points as seen and the view's axes. Returns points that must fit in."""


@dataclass(frozen=True)
class Picture:
    title: str | None
    image: str
    wide: bool


@dataclass(frozen=True)
class Colouring:
    colours: list[str]
    bands: Rows
    """For each element or node, the place of its colour; -1 for none."""
    on_nodes: bool = False

    def of(self, bands: Rows) -> Vector:
        return np.asarray(to_rgba_array([*self.colours, BLANK])[bands])


class Scene:
    def __init__(self, structure: Structure, oblique: bool = False) -> None:
        """An `oblique` view is taken even of a flat model."""
        self._structure, self._mesh = structure, structure.mesh
        self._bars, self._faces = pieces_of(self._mesh)
        self._used = np.union1d(self._bars.corners, self._faces.corners)
        if not self._used.size or not np.ptp(self._mesh.points[self._used], axis=0).any():
            raise NoStructure("the model has no elements that can be drawn")
        self._is_frame, points = not len(self._faces.cells), self._mesh.points[self._used]
        supports = self._mesh.points[np.flatnonzero(self._mesh.point_data.get("supported", []))]
        y_up = self._is_frame and stands_on_y(points, supports)
        self._views = views_of(points, not self._is_frame, oblique, y_up)
        self._is_small = self._is_frame and len(self._bars.cells) <= _MOST_LABELS and self._is_flat
        self._areas = self._mesh.cell_data.get("area") if "supported" in self._mesh.point_data else None

    @property
    def _is_flat(self) -> bool:
        return bool(np.count_nonzero(self._views[0]) == 3)

    @property
    def notes(self) -> list[str]:
        notes = []
        if kinds := undrawn_kinds(self._mesh):
            notes.append(f"Cells of these kinds are not drawn: {', '.join(kinds)}.")
        if len(self._views) > 1:
            notes.append("The views are from above and from below. A dashed ring lies behind or inside.")
        if self._areas:
            notes.append("Bars are drawn wider as their area is larger.")
        return notes + ["Triangles are supports."] * ("supported" in self._mesh.point_data)

    def picture(
        self, title: str | None, colouring: Colouring, alone: bool, marks: Marks | None = None
    ) -> Picture:
        seen = [self._mesh.points @ view.T for view in self._views]
        across, up = np.ptp(seen[0][self._used, :2], axis=0)
        wide = bool(alone or len(seen) > 1 or across > 3 * up)
        width = (8 if wide else 4) / len(seen)
        tallest = 5.0 if alone and up > across else 3.5
        height = float(np.clip(width * up / max(across, 1e-9 * up) + 0.3, 1.4, tallest))
        figure = Figure((width * len(seen), height + 0.2))
        for i, (points, view) in enumerate(zip(seen, self._views, strict=True)):
            axes = figure.add_axes((i / len(seen), 0, 1 / len(seen), 1))
            self._draw(axes, points, colouring)
            beyond = marks(axes, points, view) if marks else None
            fitted = points[self._used] if beyond is None else np.vstack([points[self._used], beyond])
            _frame(axes, fitted[:, :2], width, height + 0.2, view)
        return Picture(title, as_image(figure, _MOST_BYTES), wide)

    def mark_worst(self, axes: Axes, points: Vector, field: Field, colouring: Colouring) -> None:
        """Rings a limit's worst place. Nodes are drawn as dots where faces cannot show them."""
        if colouring.on_nodes and (self._is_frame or (colouring.bands[self._used] >= 0).mean() < 0.5):
            self._draw_nodes(axes, points, colouring, np.flatnonzero(~np.isnan(field.excess)))
        self.number(axes, points, colouring.on_nodes)
        self._ring(axes, points, field)

    def label_place(self, points: Vector, cells: Rows, taken: list[Vector]) -> Vector | None:
        """Where a label for these elements can be seen: on one near their middle, clear of others."""
        bars, faces = (points[p.corners[np.isin(p.cells, cells)]] for p in (self._bars, self._faces))
        places = np.vstack([_along(bars), faces.mean(axis=1)])
        if not len(places):
            return None
        nearest = places[np.argsort(np.linalg.norm((places - places.mean(axis=0))[:, :2], axis=1))[:20]]
        room = (
            np.array(_LABEL_ROOM)
            * np.ptp(points[self._used, :2], axis=0).max()
            * max(len(self._views), 1 + self._is_small)
        )
        clear = (p for p in nearest if not any((abs(p - other)[:2] < room).all() for other in taken))
        return next((place for place in clear if not is_hidden(place, points[self._faces.corners])), None)

    def _draw(self, axes: Axes, points: Vector, colouring: Colouring) -> None:
        bands, on_nodes = colouring.bands, colouring.on_nodes
        if not self._is_frame:
            face_bands = self._face_bands(bands) if on_nodes else bands[self._faces.cells]
            _fill(axes, points[self._faces.corners], face_bands, colouring)
        bar_bands = np.full(len(self._bars.cells), -1) if on_nodes else bands[self._bars.cells]
        self._draw_bars(axes, points, colouring.of(bar_bands))
        if (supported := self._mesh.point_data.get("supported")) is not None:
            draw_supports(axes, points[np.intersect1d(np.flatnonzero(supported), self._used)], self._is_frame)

    def _face_bands(self, bands: Rows) -> Rows:
        """The worst of a face's corners, and of a shell's mid-side nodes too."""
        by_cell = [
            bands[block.data].max(axis=1, initial=-1) if block.dim == 2 else np.full(len(block), -1)
            for block in self._mesh.cells
        ]
        worst = np.maximum(bands[self._faces.corners].max(axis=1), np.concatenate(by_cell)[self._faces.cells])
        return worst if (bands[self._used] >= 0).mean() >= 0.5 else np.full(len(worst), -1)

    def _draw_bars(self, axes: Axes, points: Vector, colours: Vector) -> None:
        ends = points[self._bars.corners]
        widest = float(np.clip(30 / np.sqrt(len(ends) + 1), 1, 7)) if self._is_frame else 2.0
        widths = np.full(len(ends), widest / 2)
        if self._areas:
            widths = np.maximum(widest * np.sqrt(self._areas[0] / self._areas[0].max()), 0.9)
        order = np.lexsort((-widths, ends[:, :, 2].mean(axis=1)))
        style: Style = {"capstyle": "round", "rasterized": len(ends) > MOST_SHAPES}
        lines = LineCollection(
            list(ends[order, :, :2]), linewidths=widths[order], colors=colours[order], **style
        )
        axes.add_collection(lines, autolim=False)

    def _draw_nodes(self, axes: Axes, points: Vector, colouring: Colouring, rows: Rows) -> None:
        bands = colouring.bands
        rows = rows[np.argsort(bands[rows], kind="stable")]
        size = 150 if self._is_small else float(np.clip(1500 / len(rows), 4, 50 if self._is_frame else 14))
        style: Style = {
            "linewidths": 0.4,
            "edgecolors": "white",
            "zorder": 3,
            "rasterized": len(rows) > MOST_SHAPES,
        }
        axes.scatter(points[rows, 0], points[rows, 1], s=size, c=colouring.of(bands[rows]), **style)

    def number(self, axes: Axes, points: Vector, on_nodes: bool) -> None:
        """The nodes or bars of a small plane frame."""
        if not self._is_small:
            return
        style: Style = {"ha": "center", "va": "center", "fontsize": 7.5, "zorder": 4}
        if on_nodes:
            for label, point in zip(
                self._structure.labels("node")[self._used], points[self._used], strict=True
            ):
                axes.annotate(str(label), point[:2], (17, 8), textcoords="offset points", **style)
            return
        labels = self._structure.labels("element")[self._bars.cells]
        box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": "none"}
        for label, point in zip(labels, _along(points[self._bars.corners]), strict=True):
            axes.text(point[0], point[1], str(label), bbox=box, **style)

    def _ring(self, axes: Axes, points: Vector, field: Field) -> None:
        worst = field.worst
        if field.place == "node":
            point = points[worst]
        elif (bar := self._bars.cells == worst).any():
            point = _along(points[self._bars.corners[bar]])[0]
        else:
            point = points[self._cell_points(worst)].mean(axis=0)
        others = (self._faces.cells != worst) | (field.place == "node")
        hidden = is_hidden(point, points[self._faces.corners[others]])
        x, y, _ = point
        style: Style = {"s": 330, "facecolors": "none", "zorder": 5}
        axes.scatter(x, y, edgecolors="white", linewidths=2.8, **style)
        axes.scatter(x, y, edgecolors=INK, linewidths=1.1, linestyle=(0, (2, 2)) if hidden else "-", **style)

    def _cell_points(self, cell: int) -> Rows:
        for block in self._mesh.cells:
            if cell < len(block):
                break
            cell -= len(block)
        return np.hstack(block.data[cell])


def _along(ends: Vector) -> Vector:
    """A point on each bar, off its middle, where diagonals cross."""
    return 0.65 * ends[:, 0] + 0.35 * ends[:, 1]


def _fill(axes: Axes, faces: Vector, bands: Rows, colouring: Colouring) -> None:
    """The farthest first, and a little darker as they turn away, so that the shape can be made out."""
    normals = np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1])
    facing = np.abs(normals[:, 2]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    colours = colouring.of(bands)[:, :3] * (0.86 + 0.14 * facing[:, None])
    order = np.lexsort((bands, faces[:, :, 2].mean(axis=1)))
    edges = colours * (0.8 if len(faces) <= _MOST_EDGES else 1)
    style: Style = {"linewidths": 0.25, "rasterized": len(faces) > MOST_SHAPES}
    polygons = PolyCollection(
        faces[order, :, :2],  # type: ignore[arg-type]
        facecolors=colours[order],
        edgecolors=edges[order],
        **style,
    )
    axes.add_collection(polygons, autolim=False)


def _frame(axes: Axes, points: Vector, width: float, height: float, view: Vector) -> None:
    """Fits the points in, to scale, with the model's axes in the corner."""
    low, high = points.min(axis=0), points.max(axis=0)
    per_inch = ((high - low) / (width - 0.8, height - 0.55)).max()
    (left, bottom) = (low + high) / 2 - per_inch * np.array([width + 0.25, height + 0.05]) / 2
    axes.set(xlim=(left, left + per_inch * width), ylim=(bottom, bottom + per_inch * height))
    axes.set_axis_off()
    origin = np.array([left, bottom]) + per_inch * (0.07 - 0.25 * np.minimum(view[:2].min(axis=1), 0))
    for name, direction in zip("xyz", view[:2].T * per_inch, strict=True):
        if direction.any():
            axes.plot(*np.transpose([origin, origin + 0.17 * direction]), color=MUTED, linewidth=0.6)
            place = origin + 0.17 * direction + 0.06 * per_inch * direction / np.linalg.norm(direction)
            axes.text(place[0], place[1], name, ha="center", va="center", fontsize=7, color=MUTED)
