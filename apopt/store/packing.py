"""A simulation's outputs as bytes. Shapes and labels seldom change, so they are kept apart as a layout."""

import hashlib
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from apopt.problem.labelled import Labelled

Outputs = Mapping[str, Labelled | str]
Layout = dict[str, Any]


def layout_digest(outputs: Outputs) -> str:
    digest = hashlib.sha256()
    for source, array in outputs.items():
        if isinstance(array, str):
            digest.update(repr((source, array)).encode())
            continue
        digest.update(repr((source, array.values.shape, [list(labels) for labels in array.axes])).encode())
        for labels in array.axes:
            for column in labels.values():
                digest.update(column.tobytes())
    return digest.hexdigest()[:32]


def pack_layout(outputs: Outputs) -> bytes:
    """Compressed JSON: for each source, its shape and labels, or why it could not be read."""
    layout = {
        source: array
        if isinstance(array, str)
        else {
            "shape": array.values.shape,
            "axes": [{n: c.tolist() for n, c in a.items()} for a in array.axes],
        }
        for source, array in outputs.items()
    }
    return zlib.compress(json.dumps(layout).encode(), 1)


def unpack_layout(packed: bytes) -> Layout:
    layout: Layout = json.loads(zlib.decompress(packed))
    for entry in layout.values():
        if not isinstance(entry, str):
            entry["axes"] = tuple({n: np.array(c) for n, c in labels.items()} for labels in entry["axes"])
    return layout


def pack_numbers(outputs: Outputs) -> bytes:
    """Little-endian doubles, in the layout's order."""
    arrays = (array.values for array in outputs.values() if not isinstance(array, str))
    return b"".join(values.astype("<f8", copy=False).tobytes() for values in arrays)


def unpack(layout: Layout, packed: bytes) -> dict[str, Labelled | str]:
    numbers, start = np.frombuffer(packed, "<f8"), 0
    outputs: dict[str, Labelled | str] = {}
    for source, entry in layout.items():
        if isinstance(entry, str):
            outputs[source] = entry
            continue
        end = start + math.prod(entry["shape"])
        outputs[source], start = Labelled(numbers[start:end].reshape(entry["shape"]), entry["axes"]), end
    return outputs
