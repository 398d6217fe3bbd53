"""What ships with apopt, as `init` and `adapters` list it."""

import re
import textwrap
from collections.abc import Mapping

from rich.text import Text

from apopt.report.terminal.layout import Cell, columns, line
from apopt.study.bundled import case_studies
from apopt.study.survey import Adapter


def case_study_lines() -> list[Text]:
    rows = [(name, _first_sentence(path.read_text("utf-8"))) for name, path in case_studies().items()]
    advice = (
        "Copy one here with `apopt init NAME`, or start from your own deck with `apopt init --from DECK`."
    )
    return [*columns(("Case study", "What it is"), rows), line(), line(advice)]


def adapter_lines(adapters: Mapping[str, Adapter]) -> list[Text]:
    lines = []
    for name, adapter in adapters.items():
        outputs = ", ".join(adapter.outputs) or "those that the study names"
        lines += [
            line((name, "bold"), f": {adapter.description}"),
            line("  solver:  ", *_whereabouts(adapter)),
            line(textwrap.fill(outputs, 100, initial_indent="  outputs: ", subsequent_indent=" " * 11)),
            line(f"  file:    {adapter.path}"),
        ]
    return lines


def _whereabouts(adapter: Adapter) -> list[Cell]:
    if adapter.found is None:
        return ["your own, named by `executable:` or `command:`"]
    if adapter.found:
        return [("found", "green"), f" at {adapter.solver}"]
    return [("not found", "red"), f". {adapter.install}" if adapter.install else ""]


def _first_sentence(study: str) -> str:
    comment = " ".join(text.lstrip("# ") for text in study.partition("\n\n")[0].splitlines())
    return re.split(r"(?<=[a-z])[.:] ", comment + " ")[0].strip()
