"""The answer of a black box written for NOMAD: its values in order, in the first line of stdout."""

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder
from apopt.solvers.drivers.responses import ResponseOptions, by_position, check_count
from apopt.text.encoding import read_text
from apopt.text.numbers import number_or_none, parse_numbers


class Options(ResponseOptions):
    file: str = Field("stdout", description="The file in the work folder that holds the values.")


def read(folder: Folder, options: Options) -> Labelled:
    words = _answer(folder, options)
    try:
        values = parse_numbers(words, lambda index: f"value {index + 1}")
        check_count(len(values), options)
        return by_position(Labelled(values, ({"response": np.arange(len(values)) + 1},)), options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None


def _answer(folder: Folder, options: Options) -> list[str]:
    """NOMAD 4 reads one line. A box for NOMAD 3 may use several, so they count where one is too short."""
    first, _, rest = folder.parsed(options.file, read_text).lstrip().partition("\n")
    words, later = first.split(), rest.split()
    if not later or any(number_or_none(word) is None for word in later):
        return words
    places = options.position if isinstance(options.position, list) else [options.position or options.first]
    needed = options.count or max(2 if options.is_open else 1, *map(abs, places), options.last)
    if len(words) < needed:
        return words + later
    if options.is_open and not options.count:
        folder.caveat(
            "unread-responses",
            f"only the first line of {options.file} is read, as by NOMAD 4, but more numbers follow it. "
            "Say how many outputs the black box has, with `count`",
        )
    return words
