"""Draws each truss case study's best known design: python -m benchmarks.case_studies.pictures_trusses"""

from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from benchmarks.problems import trusses

IMAGES = Path(__file__).parents[2] / "docs" / "images"
TENSION, COMPRESSION, NO_LOAD = "#2166ac", "#d6604d", "#555555"
_OBLIQUE = np.array([[0.91, -0.14], [0.42, 0.31], [0, 0.94]])


def draw_truss(axes, model, area, stress):
    """Widths follow the bars' diameters, and colours the sign of their largest stress."""
    points = model.coordinates @ _OBLIQUE if len(model.directions) == 3 else model.coordinates
    worst = np.take_along_axis(stress, abs(stress).argmax(axis=0)[None], 0)[0] if len(stress) else None
    colours = NO_LOAD if worst is None else np.where(worst >= 0, TENSION, COMPRESSION)
    widths = np.sqrt(area / area.max()) * min(7, 30 / np.sqrt(len(area)))
    axes.add_collection(
        LineCollection(points[model.ends], colors=colours, linewidths=widths + 0.2, capstyle="round")
    )
    axes.plot(*points[model.fixed.any(axis=1)].T, "k^", markersize=7)
    axes.margins(0.07)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def main():
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    *cells, key = figure.subplots(3, 4, height_ratios=[1, 1.4, 1.8]).flat
    for axes, problem in zip(cells, map(trusses.load, trusses.NAMES), strict=True):
        truss = problem.truss
        area = problem.best_areas[truss.model.section]
        stress = truss.stress(truss.displacement(area)) if truss.model.cases else []
        draw_truss(axes, truss.model, area, stress)
        axes.set_title(problem.name, fontsize=11)
    for colour, words in ((TENSION, "tension"), (COMPRESSION, "compression"), (NO_LOAD, "no load case")):
        key.plot([], color=colour, linewidth=4, label=words)
    key.plot([], "k^", label="support")
    key.legend(loc="center", frameon=False)
    key.set_axis_off()
    figure.savefig(IMAGES / "trusses.png", dpi=90)


if __name__ == "__main__":
    main()
