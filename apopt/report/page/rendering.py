"""Fills in a page's template. Whatever a user or a solver wrote stays text."""

import json
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from apopt.report import words

_LONGEST_TEXT = 600
_FILTERS = {
    **{
        function.__name__: function
        for function in (words.figure, words.counted, words.duration, words.percent)
    },
    "rounded": lambda value, digits: float(f"{value:.{digits}g}"),
    "exact": lambda value: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False),
    "css": lambda text: "".join(f"\\{ord(letter):06x}" for letter in text[:60]),
}


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("apopt.report.page"),
        autoescape=True,
        optimized=False,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(_FILTERS)
    return environment.get_template(template).render(values)


def _shown(value: Any) -> Any:
    """Every value passes through here, and is escaped afterwards."""
    if isinstance(value, Markup) or not isinstance(value, str):
        return value
    text = words.printable(value)
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "\N{HORIZONTAL ELLIPSIS}"
