"""Files on their way between machines: plain files only, by relative name."""

import os
import zlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from apopt.problem.errors import RunError
from apopt.simulation.work_folder import finished_ticket

FOLDER_BYTES = 200_000_000
"""The most that comes back of one work folder."""
LEFT_OUT = "LEFT_OUT.txt"
_TICKET = ".apopt-"


@dataclass(frozen=True)
class Packed:
    content: bytes
    executable: bool = False
    date: int | None = None

    @classmethod
    def of(cls, path: Path) -> "Packed":
        # Windows cannot say which files are programs.
        executable = os.name != "posix" or os.access(path, os.X_OK)
        return cls(zlib.compress(path.read_bytes(), 1), executable, path.stat().st_mtime_ns)


PackedFiles = dict[str, Packed]


def sizes_in(folder: Path) -> dict[str, int]:
    """Of a folder's files, without links to anything outside it."""
    inside = folder.resolve()
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return {
        path.relative_to(folder).as_posix(): path.stat().st_size
        for path in paths
        if path.is_file() and path.resolve().is_relative_to(inside) and os.access(path, os.R_OK)
    }


def pack_folder(folder: Path, results: Collection[str], most: int = FOLDER_BYTES) -> PackedFiles:
    """The `results` first, and then the smallest files, as far as they fit."""
    sizes, room = sizes_in(folder), most
    files: PackedFiles = {}
    for name in sorted(sizes, key=lambda name: (name not in results, sizes[name])):
        if sizes[name] <= room:
            files[name] = Packed.of(folder / name)
            room -= sizes[name]
    if left := [name for name in sizes if name not in files]:
        lines = [f"These files were not fetched from the worker, to stay within {most:,} bytes:", *left, ""]
        files[LEFT_OUT] = Packed(zlib.compress("\n".join(lines).encode(errors="replace")))
    if finished_ticket(folder) and any(name in results for name in left):
        # With its ticket, a resumed run would take the missing result for the design's failure.
        return {name: packed for name, packed in files.items() if not name.startswith(_TICKET)}
    return files


def unpack(files: PackedFiles, folder: Path) -> None:
    """Into a new folder. The ticket comes last, so that half a folder never passes for a finished one."""
    folder.mkdir(parents=True)
    for name in sorted(files, key=lambda name: name.startswith(_TICKET)):
        path = folder / name
        if ".." in PurePosixPath(name).parts or folder.resolve() not in path.resolve().parents:
            raise RunError(f"a file named {name!r} came from the cluster. It lies outside {folder}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(zlib.decompress(files[name].content))
        if files[name].executable:
            path.chmod(0o755)
        if date := files[name].date:  # It says which inputs the solver has written.
            with suppress(OSError):
                os.utime(path, ns=(date, date))
