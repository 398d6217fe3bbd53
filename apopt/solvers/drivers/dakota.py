"""The results file of a driver written for Dakota: `value [label]` for each response, or `fail`."""

import re

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.drivers.responses import ResponseOptions, by_position, check_count
from apopt.text.encoding import read_text
from apopt.text.labels import label_column
from apopt.text.numbers import number_or_none, parse_number

_DERIVATIVES = re.compile(r"(?<!\S)(?:\[\[[^\[\]]*\]\]|\[[^\[\]]*\])")
_LABEL = re.compile(r"[^\W\d]\S*")


class Options(ResponseOptions):
    label: str | list[str] | None = Field(
        None, description="The label that the driver writes after the value; or a list of labels."
    )
    gradient: bool = Field(False, description="Read the gradients, over the continuous variables, instead.")


def read(folder: Folder, options: Options) -> Labelled:
    text = folder.parsed(options.file, read_text)
    try:
        values, labels = _responses(text)
        check_count(len(values), options)
        if options.label is None and options.is_open and folder.guessed_count == len(values):
            folder.refuse(
                "unknown-responses",
                f"the driver gave just the {len(values)} responses that it was asked for, and may have more. "
                "Say how many it has, or list their names, with `responses:` under `simulator`",
            )
        numbers = _gradients(text, len(values)) if options.gradient else np.array(values)
        if options.label is not None:
            wanted = [options.label] if isinstance(options.label, str) else options.label
            positions = [_position(label, labels) for label in wanted]
            options = options.model_copy(
                update={"position": positions[0] if isinstance(options.label, str) else positions}
            )
        axes = ({"response": label_column(labels)}, {})[: numbers.ndim]
        return by_position(Labelled(numbers, axes), options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def _responses(text: str) -> tuple[list[float], list[str]]:
    """The values and their labels; one without a label goes by its place. Derivatives are passed over."""
    if text.lstrip().lower().startswith("fail"):
        raise ReadError(f"the driver reports a failure: {' '.join(text[:200].split())}")
    values: list[float] = []
    labels: list[str] = []
    for line in _DERIVATIVES.sub(" ", text).splitlines():
        labelled = True  # A label stands in its value's line, so a line of words is never one.
        for word in line.split():
            if not labelled and number_or_none(word) is None and _LABEL.fullmatch(word):
                labels[-1], labelled = word, True
            else:
                values.append(parse_number(word))
                labels.append(str(len(values)))
                labelled = False
    return values, labels


def _gradients(text: str, count: int) -> Vector:
    blocks = (block.strip("[]") for block in _DERIVATIVES.findall(text) if not block.startswith("[["))
    rows = [[parse_number(word) for word in block.split()] for block in blocks]
    if len(rows) != count or len(set(map(len, rows))) != 1:
        raise ReadError(f"it does not have a whole gradient, in [ ], for each of its {count} values")
    return np.array(rows)


def _position(label: str, labels: list[str]) -> int:
    if label not in labels:
        raise ReadError(f"no value is labelled '{label}'. {suggest(label, labels)}")
    if labels.count(label) > 1:
        raise ReadError(f"several values are labelled '{label}'. Choose with `position:`")
    return labels.index(label) + 1
