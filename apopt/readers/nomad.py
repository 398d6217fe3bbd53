"""The answer of a black box written for NOMAD: its values in order, and nothing else, on stdout."""

import numpy as np
from pydantic import Field

from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder, ReadError
from apopt.readers.numbers import parse_numbers
from apopt.readers.responses import ResponseOptions, by_position, check_count
from apopt.readers.text import read_text


class Options(ResponseOptions):
    file: str = Field("stdout", description="The file in the work folder that holds the values.")


def read(folder: Folder, options: Options) -> Labelled:
    words = folder.parsed(options.file, read_text).split()
    try:
        values = parse_numbers(words, lambda index: f"value {index + 1}")
        check_count(len(values), options)
        return by_position(Labelled(values, ({"response": np.arange(len(values)) + 1},)), options)
    except ReadError as error:
        raise ReadError(f"{options.file}: {error}") from None
