"""Reads one output as a study would, from keys like those under `outputs:`."""

from apopt.readers.base import Folder
from apopt.solvers.outputs import format_of, narrow, read_output, reader


def read_file(path, **keys):
    name = format_of(keys)
    options = reader(name).Options(**keys | {"file": path.name, "format": name})
    return narrow(read_output(Folder(path.parent), options), options)


def saved(folder, content, name="out.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def labels(array):
    return {name: column.tolist() for axis in array.axes for name, column in axis.items()}
