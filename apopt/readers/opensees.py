"""OpenSees recorder files: a row for each step, and a group of columns for each node or element."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from apopt.problem.labelled import Labelled, Labels
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder, ReadError
from apopt.readers.labels import label_column
from apopt.readers.numbers import parse_numbers
from apopt.readers.picking import PickOrAll, index_of
from apopt.readers.text import read_text

_EXTREMES = ("min", "max", "absmax")
_OWNERS = {"NodeOutput": ("node", "nodeTag"), "ElementOutput": ("element", "eleTag")}


class Options(BaseOptions):
    nodes: list[int] | None = Field(None, min_length=1, description="The tags after -node, in their order.")
    elements: list[int] | None = Field(None, min_length=1, description="The tags after -ele, in their order.")
    components: list[str] | None = Field(
        None, min_length=1, description="A name for each column of one node or element, such as [x, y]."
    )
    time: bool | None = Field(
        None, description="Whether the recorder has -time. Needed where the other keys do not settle it."
    )
    envelope: bool = Field(False, description="An envelope recorder: its cases are min, max and absmax.")
    step: PickOrAll = Field("all", description="first, last or a step's number; or all, one case a step.")
    steps: PositiveInt | None = Field(None, description="How many steps a finished analysis records.")
    end_time: float | None = Field(None, description="The time or load factor of a finished analysis.")

    @model_validator(mode="after")
    def _consistent(self) -> "Options":
        if self.nodes and self.elements:
            raise ValueError("a recorder has nodes or elements, not both")
        if self.envelope and (self.step != "all" or self.steps or self.end_time is not None):
            raise ValueError("an envelope has no steps. Choose with `case:` min, max or absmax")
        return self


class _Layout(NamedTuple):
    """What a recorder's columns are."""

    is_time: list[bool]
    owners: Labels
    components: list[Any]


def read(folder: Folder, options: Options) -> Labelled:
    folder.file(options.file)
    try:
        table, layout = folder.parsed(options.file, _load)
        layout = layout or _stated_layout(table.shape[1], options)
        is_time = np.array(layout.is_time)
        _check_finished(table[:, is_time], options)
        return _array(table[:, ~is_time], layout, options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def _load(path: Path) -> tuple[Vector, _Layout | None]:
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _load_xml(text)
    if not text.endswith("\n"):
        raise ReadError("its last line is cut short. End the script with wipe(), which closes the recorders")
    return _table(text), None


def _table(text: str) -> Vector:
    rows = [cells for line in text.replace(",", " ").split("\n") if (cells := line.split())]
    if not rows:
        raise ReadError("no step was recorded. Define the recorder before analyze()")
    width = len(rows[0])
    for step, cells in enumerate(rows, 1):
        if len(cells) != width:
            raise ReadError(f"step {step} has {len(cells)} columns, and step 1 has {width}")
    words = [cell for cells in rows for cell in cells]
    return parse_numbers(words, lambda i: f"step {i // width + 1}, column {i % width + 1}").reshape(-1, width)


def _load_xml(text: str) -> tuple[Vector, _Layout]:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ReadError(f"it is cut short or is not XML ({error}). End the script with wipe()") from None
    table = _table(root.findtext("Data") or "")
    is_time = [response.text == "time" for response in root.iter("ResponseType")]
    owners = [child for child in root if child.tag in _OWNERS]
    responses = [[r.text for r in owner.iter("ResponseType") if r.text != "time"] for owner in owners]
    if not owners or len(is_time) != table.shape[1] or sum(map(len, responses)) != is_time.count(False):
        raise ReadError(f"its heading does not describe its {table.shape[1]} columns. Record with -file")
    if any(names != responses[0] for names in responses):
        raise ReadError("its nodes or elements differ in their columns. Use one recorder for each kind")
    label, attribute = _OWNERS[owners[0].tag]
    return table, _Layout(is_time, {label: label_column(o.get(attribute) for o in owners)}, responses[0])


def _stated_layout(width: int, options: Options) -> _Layout:
    tags = options.nodes or options.elements
    owners = {"node" if options.nodes else "element": np.array(tags)} if tags else {}
    count = len(tags) if tags else 1
    timed = [i % 2 == 0 if options.envelope else i == 0 for i in range(width)]
    fitting = []
    for time in (False, True) if options.time is None else (options.time,):
        is_time = timed if time else [False] * width
        each, spare = divmod(is_time.count(False), count)
        if each and not spare and each == len(options.components or range(each)):
            fitting.append(_Layout(is_time, owners, options.components or list(range(1, each + 1))))
    if len(fitting) > 1:
        raise ReadError("its first column may be the time. Add `time: true` or `time: false`")
    if not fitting:
        each_has = f" of {len(options.components)} components each" if options.components else ""
        raise ReadError(
            f"its {width} columns do not fit {count} {'elements' if options.elements else 'nodes'}{each_has}"
            f"{' and the time' if options.time else ''}. Match the keys to the recorder, or record with -xml"
        )
    return fitting[0]


def _check_finished(times: Vector, options: Options) -> None:
    expected = len(_EXTREMES) if options.envelope else options.steps
    if expected not in (None, len(times)):
        raise ReadError(f"it has {len(times)} rows, where a finished analysis has {expected}")
    if options.end_time is None:
        return
    if times.shape[1] != 1:
        raise ReadError("end_time needs a recorder with -time")
    if not np.isclose(times[-1, 0], options.end_time, rtol=1e-5, atol=1e-12):  # Recorders print 6 digits.
        raise ReadError(f"the analysis stopped at {times[-1, 0]:g}, not at {options.end_time:g}")


def _array(values: Vector, layout: _Layout, options: Options) -> Labelled:
    components = options.components or layout.components
    if len(components) != len(layout.components):
        raise ReadError(f"it has {len(layout.components)} components, and {len(components)} are named")
    cases = np.array(_EXTREMES) if options.envelope else np.arange(len(values)) + 1
    axes: list[Labels] = [{"case": cases}]
    if layout.owners:
        values = values.reshape(len(values), -1, len(components))
        axes.append(layout.owners)
    if len(components) > 1 or options.component is not None:
        axes.append({"component": label_column(components)})
    else:
        values = values[..., 0]
    if options.step == "all":
        return Labelled(values, tuple(axes))
    return Labelled(values[index_of(options.step, len(values), "step")], tuple(axes[1:]))
