"""Matplotlib figures as images inside the page, in one style whatever the user's own settings are."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

Style = dict[Any, Any]
INK, MUTED, RULE = "#1c2530", "#5b6673", "#dfe3e8"
PASSES, MISSES, FAILS = "#1f6fb2", "#d98324", "#b3202c"
MOST_SHAPES = 600
"""Above this many, marks are drawn as pixels, so that the file's size has a bound."""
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


def as_image(figure: Figure) -> str:
    """The address of an image that holds itself."""
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue().replace("'DejaVu Sans', sans-serif", _PAGE_FONTS)
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode(errors="replace")).decode()
