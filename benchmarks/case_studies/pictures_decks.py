"""Draws decks' results: python -m benchmarks.case_studies.pictures_decks girder.run davit.run ..."""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from apopt.readers.base import Folder
from apopt.solvers.calculix.results import dat
from apopt.solvers.registry import solver_for
from benchmarks.case_studies.pictures_runs import truss10_opensees as truss10
from benchmarks.case_studies.pictures_trusses import IMAGES


def corners_and_stress(run):
    """The points of each element, and its von Mises stress. The model has one kind of element."""
    mesh = solver_for("calculix").mesh(run / "best" / "job.inp")
    stress = dat.read(Folder(run / "best"), dat.Options(file="job.dat", quantity="von_mises"))
    by_element = dict(zip(stress.axes[0]["element"], stress.values, strict=True))
    return mesh.points[mesh.cells[0].data[:, :4]], [by_element[e] for e in mesh.cell_data["element"][0]]


def girder(run, result):
    corners, stress = corners_and_stress(run)
    figure = Figure(figsize=(9, 5.6))
    axes = figure.add_axes((0, 0.38, 0.88, 0.62), projection="3d")
    drawn = Poly3DCollection(corners, cmap="YlOrRd", edgecolors="0.3", linewidths=0.3)
    drawn.set(array=stress, clim=(0, result["parameters"]["max_stress"]))
    axes.add_collection3d(drawn)
    drawn.set_clip_on(False)
    axes.set(xlim=(0, 4000), ylim=(-200, 200), zlim=(-250, 250))
    axes.set_box_aspect((4000, 400, 500), zoom=2.1)
    axes.view_init(22, -68)
    axes.set_axis_off()
    figure.colorbar(drawn, cax=figure.add_axes((0.9, 0.45, 0.018, 0.45)), label="Von Mises stress, MPa")
    figure.suptitle(
        f"{1000 * result['objective']:.1f} kg. Built in on the left, 150 kN down on the right", size=11
    )
    plates = figure.add_axes((0.08, 0.09, 0.84, 0.27))
    for i, (name, sizes) in enumerate(result["variables"].items()):
        plates.bar_label(plates.bar(np.arange(4) + 0.25 * (i + 1), sizes, 0.23, label=name))
    plates.set(xlim=(0, 4), xticks=range(5), xlabel="From the root, m", ylabel="Thickness, mm")
    plates.spines[["top", "right"]].set_visible(False)
    plates.legend(frameon=False, ncols=3)
    return figure


def davit(run, result):
    ends, stress = corners_and_stress(run)
    sizes, figure = result["variables"], Figure(figsize=(5.2, 4), layout="constrained")
    axes, widths = figure.subplots(), np.repeat([sizes["r_post"], sizes["r_arm"]], 2) / 4.5
    drawn = LineCollection(ends[:, :, ::2], linewidths=widths, array=stress, cmap="YlOrRd", clim=(0, 160))
    axes.add_collection(drawn)
    for part, place in (("post", (170, 900)), ("arm", (250, 1650))):
        axes.text(*place, f"{part}: radius {sizes['r_' + part]:g},\nwall {sizes['t_' + part]:g}")
    axes.plot([-220, 220], [0, 0], "k", linewidth=3)
    axes.annotate("5 kN", (1500, 1950), (1500, 1450), ha="center", arrowprops={"arrowstyle": "<-"})
    axes.set(aspect="equal", xlim=(-300, 1750), ylim=(-80, 2200), xlabel="mm", ylabel="mm")
    axes.set_title(f"{1000 * result['objective']:.1f} kg")
    figure.colorbar(drawn, label="Highest von Mises stress in the element, MPa")
    return figure


if __name__ == "__main__":
    drawings = {"girder": girder, "davit": davit, "truss10_calculix": truss10, "truss10_mystran": truss10}
    for run in map(Path, sys.argv[1:]):
        result = json.loads((run / "result.json").read_text(encoding="utf-8"))
        drawings[run.stem](run, result).savefig(IMAGES / f"{run.stem}.png", dpi=90)
