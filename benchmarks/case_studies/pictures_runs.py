"""Draws a case study's result: python -m benchmarks.case_studies.pictures_runs bracket.run"""

import json
import sys
from pathlib import Path

import meshio
import numpy as np
from matplotlib.figure import Figure

from apopt.problem.tensors import von_mises
from benchmarks.case_studies.pictures_trusses import IMAGES, draw_truss
from benchmarks.problems import trusses


def truss10_opensees(run, result):
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    axes, truss = figure.subplots(), trusses.load("truss10").truss
    area = np.array(result["variables"]["A"])
    draw_truss(axes, truss.model, area, truss.stress(truss.displacement(area)))
    for (start, end), size in zip(truss.model.coordinates[truss.model.ends], area, strict=True):
        axes.text(*(0.7 * start + 0.3 * end), f"{size:.2f}", ha="center", va="center", backgroundcolor="w")
    axes.set_title(f"Areas in in², {result['objective']:,.1f} lb. Blue is tension, red compression", size=10)
    return figure


def bracket(run, result):
    mesh = meshio.read(run / "best" / "result.vtu")
    x, y, _ = mesh.points.T
    triangles = mesh.cells[0].data
    quarters = triangles[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]].reshape(-1, 3)
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes, stress = figure.subplots(), von_mises(mesh.point_data["STRESS"])
    drawn = axes.tripcolor(x, y, quarters, stress, shading="gouraud", cmap="YlOrRd", vmin=0, vmax=160)
    axes.triplot(x, y, triangles[:, :3], color="k", linewidth=0.15)
    axes.plot([0, 0], [y.min() - 4, y.max() + 4], "k", linewidth=3)
    axes.annotate("6 kN", (220, 0), (220, 38), ha="center", arrowprops={"arrowstyle": "->"})
    title = f"{result['objective']:.1f} g, {result['parameters']['thickness']:g} mm thick"
    axes.set(aspect="equal", xlabel="mm", ylabel="mm", title=title)
    figure.colorbar(drawn, label="Von Mises stress, MPa", shrink=0.85)
    return figure


if __name__ == "__main__":
    drawings = {draw.__name__: draw for draw in (truss10_opensees, bracket)}
    for run in map(Path, sys.argv[1:]):
        result = json.loads((run / "result.json").read_text(encoding="utf-8"))
        drawings[run.stem](run, result).savefig(IMAGES / f"{run.stem}.png", dpi=90, bbox_inches="tight")
