"""OpenSees recorder files: a row for each step, and a group of columns for each node or element."""

import re
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled, Labels
from apopt.problem.space import Vector
from apopt.readers.base import BaseOptions, Folder
from apopt.readers.picking import PickOrAll, index_of
from apopt.structure.results import check_response
from apopt.text.encoding import read_text
from apopt.text.labels import label_column
from apopt.text.numbers import parse_numbers

_EXTREMES = ("min", "max", "absmax")
_OWNERS = {"NodeOutput": ("node", "nodeTag"), "ElementOutput": ("element", "eleTag")}
_DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")
_FREEDOM = re.compile(r"[DVAR]([1-6])")
"""A node's displacement, velocity, acceleration or reaction."""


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
    envelope: bool
    reach: float | None = None
    """Of a displacement recorder: the largest coordinate of its nodes."""


def interpreter() -> str:
    """The adapter's executable: this Python, if it has OpenSeesPy."""
    if find_spec("openseespy") is None:
        raise ModuleNotFoundError("No module named 'openseespy'", name="openseespy")
    return sys.executable


def read(folder: Folder, options: Options) -> Labelled:
    folder.file(options.file)
    try:
        table, layout = folder.parsed(options.file, _load)
        layout = layout or _stated_layout(table.shape[1], options)
        if layout.envelope and not options.envelope:
            raise ReadError("it is an envelope, whose rows are not steps. Add `envelope: true`")
        is_time = np.array(layout.is_time)
        _check_finished(table[:, is_time], options)
        _check_moved(folder, table[:, ~is_time], layout, options)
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
    envelope = root.find("EnvelopeElementOutput") is not None or root.find("*/TimeOutput") is not None
    is_time = _time_columns(table.shape[1], root.find(".//TimeOutput") is not None, envelope)
    owners = [entry for entry in root.iter() if entry.tag in _OWNERS]
    responses = [[r.text for r in owner.iter("ResponseType") if r.text != "time"] for owner in owners]
    if not owners or sum(map(len, responses)) != is_time.count(False):
        raise ReadError(f"its heading does not describe its {table.shape[1]} columns. Record with -file")
    if any(names != responses[0] for names in responses):
        raise ReadError("its nodes or elements differ in their columns. Use one recorder for each kind")
    label, attribute = _OWNERS[owners[0].tag]
    tags = {label: label_column(owner.get(attribute) for owner in owners)}
    names = [str(name) for name in responses[0]]
    if label == "element" or not all(map(_FREEDOM.fullmatch, names)):
        return table, _Layout(is_time, tags, names, envelope)
    points = parse_numbers([o.get(f"coord{i}", "0") for o in owners for i in "123"], lambda _: "a coordinate")
    reach = float(abs(points).max()) if names[0].startswith("D") else None
    return table, _Layout(is_time, tags, _directions(names, flat=not points[2::3].any()), envelope, reach)


def _directions(names: list[str], flat: bool) -> list[str]:
    """The heading does not tell a plane model, whose freedom 3 is a rotation, from a flat one in space."""
    freedoms = [int(name[1]) for name in names]
    in_doubt = flat and max(freedoms) <= 3
    return ["3" if freedom == 3 and in_doubt else _DIRECTIONS[freedom - 1] for freedom in freedoms]


def _time_columns(width: int, time: bool, envelope: bool) -> list[bool]:
    """An envelope gives the time of each extreme before it."""
    return [time and (i % 2 == 0 if envelope else i == 0) for i in range(width)]


def _stated_layout(width: int, options: Options) -> _Layout:
    tags = options.nodes or options.elements
    owners = {"node" if options.nodes else "element": np.array(tags)} if tags else {}
    count = len(tags) if tags else 1
    fitting = []
    for time in (False, True) if options.time is None else (options.time,):
        is_time = _time_columns(width, time, options.envelope)
        each, spare = divmod(is_time.count(False), count)
        if each and not spare and each == len(options.components or range(each)):
            components: list[Any] = options.components or list(range(1, each + 1))
            fitting.append(_Layout(is_time, owners, components, options.envelope))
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


def _check_moved(folder: Folder, values: Vector, layout: _Layout, options: Options) -> None:
    if layout.reach is None:
        if not values.any():
            folder.warn(f"every value in {options.file} is zero")
    elif not values.any():
        raise ReadError("every displacement is zero, so any design would pass. Check the model's loads")
    else:
        check_response(folder, "a node", layout.reach, float(abs(values).max()), lambda: None)


def _array(values: Vector, layout: _Layout, options: Options) -> Labelled:
    components = options.components or layout.components
    if len(components) != len(layout.components):
        raise ReadError(f"it has {len(layout.components)} components, and {len(components)} are named")
    cases = np.array(_EXTREMES) if options.envelope else np.arange(len(values)) + 1
    axes: list[Labels] = [{"case": cases}]
    if layout.owners:
        values = values.reshape(len(values), -1, len(components))
        axes.append(layout.owners)
    if len(components) > 1 or options.components or components[0] in _DIRECTIONS:
        axes.append({"component": label_column(components)})
    else:
        values = values[..., 0]
    if options.step == "all":
        return Labelled(values, tuple(axes))
    return Labelled(values[index_of(options.step, len(values), "step")], tuple(axes[1:]))
