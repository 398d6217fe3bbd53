"""The picture of calls.py's table: one row a problem, one mark a method."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

STYLES = {
    "auto": ("#0072B2", "o"),
    "SLSQP": ("#D55E00", "s"),
    "COBYLA": ("#E69F00", "D"),
    "pymoo GA": ("#009E73", "^"),
    "SciPy DE": ("#777777", "v"),
}
MISSED = 9000
"""Where a mark that was not reached is drawn."""


def draw(table: dict[str, dict[str, list[float] | None]], path: Path) -> None:
    figure = Figure(figsize=(10, 1.5 + 0.19 * len(table)), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for mark, (axes, title) in enumerate(zip(panels, ("1%", "0.1%"), strict=True)):
        for place, method in enumerate(next(iter(table.values()))):
            calls = np.array([(row[method] or [np.nan] * 2)[mark] for row in table.values()])
            calls[np.isinf(calls)] = MISSED * 1.17**place
            colour, marker = STYLES[method]
            axes.plot(calls, range(len(table)), marker, color=colour, ms=5, label=method, zorder=9 - place)
        axes.set(xscale="log", xlim=(4, 2.3 * MISSED), ylim=(len(table), -1), title=f"To within {title}")
        axes.axvspan(0.85 * MISSED, 2.3 * MISSED, color="0.93", zorder=0)
        axes.set_xticks([10, 100, 1000, 1.4 * MISSED], ["10", "100", "1,000", "missed"])
        axes.set_xlabel("Simulator calls (median)")
        axes.minorticks_off()
        axes.grid(color="0.9")
    panels[0].set_yticks(range(len(table)), list(table), fontsize=8)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.savefig(path, dpi=100)
