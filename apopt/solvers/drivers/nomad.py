"""The answer of a black box written for NOMAD: its values in order, and nothing else, on stdout."""

import numpy as np
from pydantic import Field

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import Folder
from apopt.solvers.drivers.responses import ResponseOptions, by_position, check_count
from apopt.text.encoding import read_text
from apopt.text.numbers import parse_numbers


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
