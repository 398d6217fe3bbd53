"""The largest files that are read. Each limit is far above real use, and is checked before reading."""

from pathlib import Path

from apopt.problem.errors import InputError

MB = 1_000_000
TEXT_BYTES = 500 * MB
"""A text file that is searched: a log, a listing, a recorder file."""
PARSED_BYTES = 100 * MB
"""A JSON or CSV file, whose every cell becomes an object in memory."""
MESH_BYTES = 2000 * MB
CATALOG_BYTES = 20 * MB
WORKBOOK_UNPACKED_BYTES = 100 * MB
CATALOG_ROWS = 100_000
CATALOG_COLUMNS = 1000


def check_size(path: Path, limit: int, cure: str = "Make it smaller") -> None:
    if (size := path.stat().st_size) > limit:
        raise InputError(f"{path.name} is {size / MB:,.1f} MB, over the limit of {limit / MB:,g} MB. {cure}")
