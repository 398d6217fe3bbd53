"""Matplotlib figures as images inside the page, in one style whatever the user's own settings are."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

import matplotlib
from matplotlib.figure import Figure

Style = dict[Any, Any]
INK, MUTED, RULE = "#1c2530", "#5b6673", "#dfe3e8"
PASSES, MISSES, FAILS = "#1f6fb2", "#d98324", "#b3202c"
MOST_SHAPES = 600
"""Above this many, marks are drawn as pixels, so that the file's size has a bound."""
_COARSEST_DPI = 30
_STYLE: Style = {
    "svg.fonttype": "none",
    "svg.hashsalt": "apopt",
    "text.parse_math": False,  # A $ in a name is a dollar.
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}
_PAGE_FONTS = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"


@contextmanager
def styled() -> Iterator[None]:
    defaults: Style = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    with matplotlib.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # The browser sets the text, and has the glyphs that Matplotlib lacks.
        yield


def as_image(figure: Figure, most_bytes: int = 250_000) -> str:
    """The address of an image that holds itself. Its pixels, if it has any, grow coarser until it fits."""
    dpi = 170.0
    while len(address := _address(figure, dpi)) > most_bytes and dpi > _COARSEST_DPI:
        dpi *= 0.9 * math.sqrt(most_bytes / len(address))
    return address


def _address(figure: Figure, dpi: float) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=dpi, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = " ".join(text.getvalue().split()).replace("'DejaVu Sans', sans-serif", _PAGE_FONTS)
    return "data:image/svg+xml," + quote(svg[svg.index("<svg") :], safe=" /+=:;,()'", errors="replace")
