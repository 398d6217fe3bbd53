"""Numbers found in text by a regular expression."""

import re
from pathlib import Path

import numpy as np
from pydantic import Field, field_validator

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled, Labels
from apopt.readers.base import SELECTORS, BaseOptions, Folder
from apopt.readers.picking import PickOrAll, index_of
from apopt.text.decimals import Mark, looks_numeric, parser_for
from apopt.text.encoding import read_text
from apopt.text.labels import label_column

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_MORE_BEFORE = re.compile(r"(?:\d|(?<![A-Za-z.])\.|(?<![A-Za-z-])[-\u2212]|[\d.][EeDd][+-]?)$")
_MORE_AFTER = re.compile(r"\d|\.\d|\.?#[A-Z]|\.?[EeDd][+-]?\d|[+-]\d{3}(?![\d.])")
_DECIMALS_AFTER = re.compile(r",\d")
_NO_NUMBER = re.compile(r"(?<![\w*])(?:nan|inf(?:inity)?|\*{3,24})(?![\w*])", re.IGNORECASE)
_LEFT_BLANK = re.compile(r"[=:][^\S\n]*\n\s*$")
_WORD_AFTER = re.compile(r"[^\S\n]+\S")


class Options(BaseOptions):
    regex: str = Field(
        description="A Python regular expression with the number in parentheses. Several groups give "
        "one component each; groups named case, mode, node, element or component give labels."
    )
    occurrence: PickOrAll | None = Field(
        None, description="Which match: first, last, all or its number. Needed if the matches differ."
    )
    decimal: Mark = Field(".", description="The decimal mark.")

    @field_validator("regex")
    @classmethod
    def _usable(cls, regex: str) -> str:
        try:
            pattern = re.compile(regex)
        except (re.error, RecursionError, OverflowError) as error:
            raise ValueError(f"not a regular expression: {error}") from None
        if not _value_groups(pattern):
            raise ValueError(r"put parentheses round the number, as in 'mass = (\S+)'")
        return regex


def read(folder: Folder, options: Options) -> Labelled:
    text = folder.parsed(options.file, read_log)
    pattern = re.compile(options.regex, re.MULTILINE)
    try:
        return _read(pattern, text, options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def read_log(path: Path) -> str:
    """Text without a terminal's colour codes."""
    return _COLOUR_CODE.sub("", read_text(path))


def _matches(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    r"""With those where ([\d.]+) would pass over NaN or stars, and so take an earlier value for the last."""
    matches = list(pattern.finditer(text))
    masked, count = _NO_NUMBER.subn(lambda word: "0.".ljust(len(word[0]), "0"), text)
    if not count:
        return matches
    groups = _value_groups(pattern)
    spoilt = [
        m for m in pattern.finditer(masked) if any(m[g] and m[g] != _printed(text, m, g) for g in groups)
    ]
    return sorted({match.start(): match for match in spoilt + matches}.values(), key=re.Match.start)


def _printed(text: str, match: re.Match[str], group: int) -> str:
    return text[slice(*match.span(group))]


def _read(pattern: re.Pattern[str], text: str, options: Options) -> Labelled:
    if not (matches := _matches(pattern, text)):
        raise ReadError(f"nothing matches '{options.regex}'")
    names = [name for name in pattern.groupindex if name in SELECTORS]
    occurrence = options.occurrence or ("all" if names else None)
    if occurrence not in (None, "all"):
        matches = [matches[index_of(occurrence, len(matches), "match")]]
    groups = _value_groups(pattern)
    values = np.array([[_number(text, m, group, options.decimal) for group in groups] for m in matches])
    axes: list[Labels] = [{name: label_column(match[name] for match in matches) for name in names}]
    if len(groups) > 1:
        axes.append({"component": label_column(groups.values())})
    else:
        values = values[:, 0]
    if occurrence == "all":
        return Labelled(values, tuple(axes))
    if len(matches) > 1 and len(np.unique(values, axis=0)) > 1:
        raise ReadError(
            f"'{options.regex}' matches {len(matches)} times, with different values. "
            "Add `occurrence: last` for the final one, or `occurrence: all` for an array"
        )
    return Labelled(values[0], tuple(axes[1:]))


def _value_groups(pattern: re.Pattern[str]) -> dict[int, str | int]:
    """The groups that hold numbers, each with its name or else its place among them."""
    names = {number: name for name, number in pattern.groupindex.items()}
    numbers = [number for number in range(1, pattern.groups + 1) if names.get(number) not in SELECTORS]
    return {number: names.get(number, place) for place, number in enumerate(numbers, 1)}


def _number(text: str, match: re.Match[str], group: int, decimal: Mark) -> float:
    captured = _printed(text, match, group).rstrip(",;")
    try:
        value = parser_for(decimal)(captured)
        _check_whole(match, group)
        _check_same_line(match, group)
    except ReadError as error:
        line = match.string.count("\n", 0, match.start()) + 1
        comma = decimal == "." and "," in captured and looks_numeric(captured)
        cure = ". If that is a decimal comma, add `decimal: ','`" if comma else ""
        raise ReadError(f"line {line}: {error}{cure}") from None
    return value


def _check_same_line(match: re.Match[str], group: int) -> None:
    r"""Refuses the 12 that =\s*(\S+) takes from "12 iterations" below a value left blank."""
    left_blank = _LEFT_BLANK.search(match.string, match.start(), match.start(group))
    spelt_out = "\n" in match.re.pattern or r"\n" in match.re.pattern
    if left_blank and not spelt_out and _WORD_AFTER.match(match.string, match.end()):
        raise ReadError(
            f"the value is blank, and '{match[group]}' is from the next line. "
            r"If that is meant, put \n in the regex"
        )


def _check_whole(match: re.Match[str], group: int) -> None:
    r"""Refuses the 1.5 that ([\d.]+) takes out of -1.5E+03."""
    text, (start, end) = match.string, match.span(group)
    others = [match.span(other) for other in range(1, match.re.groups + 1) if other != group]
    open_start = text[start] not in " \t+-" and all(start != stop for _, stop in others)
    open_end = text[end - 1] not in " \t,;" and all(end != begin for begin, _ in others)
    cut_at_comma = end == match.end() and match[group].lstrip(" +-").isdigit()
    if (open_start and _MORE_BEFORE.search(text[max(0, start - 4) : start])) or (
        open_end and (_MORE_AFTER.match(text, end) or (cut_at_comma and _DECIMALS_AFTER.match(text, end)))
    ):
        around = " ".join(text[max(0, start - 10) : end + 10].split())
        raise ReadError(rf"'{match[group]}' is only part of a number in '{around}'. Capture it with (\S+)")
