"""Labels taken from a file's own text."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_WHOLE = re.compile(r"(-?(?:0|[1-9]\d{0,17}))(?:\.0*)?", re.ASCII)


def label_column(labels: Iterable[Any]) -> NDArray[Any]:
    """Whole numbers if every label is one, else text."""
    texts = [str(label).strip() for label in labels]
    wholes = [match[1] for match in map(_WHOLE.fullmatch, texts) if match]
    return np.array([int(whole) for whole in wholes]) if len(wholes) == len(texts) else np.array(texts)
