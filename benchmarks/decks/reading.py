"""How fast large CalculiX and MYSTRAN results are read, beside a plain line-by-line reading.

python -m benchmarks.decks.reading [MB ...]       default: 25 50 100

Each result is that of a square shell plate under one load case, in the solver's layout, with random values.
The time is the CPU time to give `displacement` and `von_mises`, with all checks and the reading of the deck.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from apopt.readers.base import Folder
from apopt.solvers.outputs import read_output, reader

MB = 1e6


def plate(side: int) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
    """Nodes as (number, x, y), and elements as (number, four nodes)."""
    nodes = [(n, x, y) for n, (y, x) in enumerate(np.ndindex(side + 1, side + 1), 1)]
    firsts = [n for n, x, y in nodes if x < side and y < side]
    return nodes, [(e, n, n + 1, n + side + 2, n + side + 1) for e, n in enumerate(firsts, 1)]


def rows(count: int, columns: int, field: str) -> Iterator[str]:
    values = np.random.default_rng(1).normal(size=(997, columns))
    texts = [field * columns % tuple(row) for row in values]
    return (texts[i % len(texts)] for i in range(count))


def calculix_deck(side: int) -> Iterator[str]:
    nodes, elements = plate(side)
    yield "*NODE, NSET=NALL"
    yield from (f"{n}, {x * 12.5}, {y * 12.5}, 0." for n, x, y in nodes)
    yield "*ELEMENT, TYPE=S4, ELSET=EALL"
    yield from (", ".join(map(str, element)) for element in elements)
    yield "*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL\n5.\n*STEP\n*STATIC"
    yield "*NODE PRINT, NSET=NALL\nU\n*EL PRINT, ELSET=EALL\nS\n*NODE FILE\nU\n*EL FILE\nS\n*END STEP"


def dat(side: int) -> Iterator[str]:
    when = "and time  0.1000000E+01\n"
    yield f"\n displacements (vx,vy,vz) for set NALL {when}"
    yield from (f"{n:10}{row}" for n, row in enumerate(rows((side + 1) ** 2, 3, "%14.6E"), 1))
    yield f"\n stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set EALL {when}"
    for i, row in enumerate(rows(8 * side**2, 6, "%14.6E"), 8):
        yield f"{i // 8:10}{i % 8 + 1:4}{row} _shell_{i // 8:010}   "


def frd(side: int) -> Iterator[str]:
    count = 2 * (side + 1) ** 2  # A node on each face of the shell.
    yield f"    1C\n    2C{count:30}{1:38}"
    yield from (f" -1{n:10}{row}" for n, row in enumerate(rows(count, 3, "%12.5E"), 1))
    for name, columns in (("DISP", 3), ("STRESS", 6)):
        yield f" -3\n    1PSTEP{1:26}{1:12}{1:12}\n  100CL  101 1.000000000{count:12}{0:22}{1:5}{1:12}"
        yield f" -4  {name:8}{columns:5}    1"
        yield from (f" -1{n:10}{row}" for n, row in enumerate(rows(count, columns, "%12.5E"), 1))
    yield " -3\n 9999"


def nastran_deck(side: int) -> Iterator[str]:
    nodes, elements = plate(side)
    yield "SOL 101\nCEND\nDISPLACEMENT = ALL\nSTRESS = ALL\nBEGIN BULK\nPSHELL,1,1,5.,1,,1"
    yield from (f"GRID    {n:8}        {x * 12.5:8}{y * 12.5:8}      0." for n, x, y in nodes)
    yield from (f"CQUAD4  {e:8}       1{a:8}{b:8}{c:8}{d:8}" for e, a, b, c, d in elements)
    yield "ENDDATA"


def f06(side: int) -> Iterator[str]:
    yield " MYSTRAN\n OUTPUT FOR SUBCASE        1\n D I S P L A C E M E N T S"
    yield from (f"{n:15}{0:9}{row}" for n, row in enumerate(rows((side + 1) ** 2, 6, "%14.6E"), 1))
    yield " MAX* :\n OUTPUT FOR SUBCASE        1\n S T R E S S E S   I N   L O C A L"
    yield " T Y P E   Q U A D 4\n Fibre"
    for e, row in enumerate(rows(side**2, 3, "%13.5E"), 1):
        yield f"\n{e:9}  CENTER      -2.500E+00{row}   -1.12{row}{row[:26]}"
        yield f"{'':24}2.500E+00{row}   88.88{row}"
    yield " MAX* :\n >> MYSTRAN END"


# The file's name and lines, its deck's, and about how many bytes it takes for each element.
FORMATS = {
    "calculix_dat": ("job.dat", dat, "job.inp", calculix_deck, 1013),
    "calculix_frd": ("job.frd", frd, "job.inp", calculix_deck, 372),
    "f06": ("job.F06", f06, "job.bdf", nastran_deck, 376),
}


def with_apopt(path: Path, format: str) -> None:
    folder = Folder(path.parent)
    for quantity in ("displacement", "von_mises"):
        read_output(folder, reader(format).Options(file=path.name, format=format, quantity=quantity))


def line_by_line(path: Path, format: str) -> None:
    """What a user's own script would do: only the result's numbers, with no deck, labels or checks."""
    start, width = {"calculix_dat": (14, 14), "calculix_frd": (13, 12), "f06": (33, 13)}[format]
    table = []
    with path.open(encoding="ascii") as file:
        for line in file:
            try:
                table.append([float(line[i : i + width]) for i in range(start, start + 3 * width, width)])
                table.append([float(line[i : i + width]) for i in range(start + 3 * width, 85, width)])
            except ValueError:
                continue


def seconds(read: Callable[[Path, str], None], path: Path, format: str) -> float:
    start = time.process_time()
    read(path, format)
    return time.process_time() - start


def measure(format: str, megabytes: float, folder: Path) -> str:
    name, result, deck_name, deck, element_bytes = FORMATS[format]
    side, path = round((megabytes * MB / element_bytes) ** 0.5), folder / name
    for file, lines in ((path, result), (folder / deck_name, deck)):
        file.write_text("\n".join(lines(side)) + "\n", encoding="ascii")
    size, own = path.stat().st_size / MB, min(seconds(with_apopt, path, format) for _ in range(3))
    plain = seconds(line_by_line, path, format)
    tracemalloc.start()
    with_apopt(path, format)
    peak = tracemalloc.get_traced_memory()[1] / MB
    tracemalloc.stop()
    return (
        f"{format:13}{size:6.0f}{side**2:10}{own:9.2f}{size / own:7.0f}{peak / size:13.1f}{plain / own:14.1f}"
    )


if __name__ == "__main__":
    print("format           MB  elements  seconds   MB/s  memory/size  plain/apopt")
    for format in FORMATS:
        for megabytes in map(float, sys.argv[1:] or (25, 50, 100)):
            with tempfile.TemporaryDirectory() as scratch:
                print(measure(format, megabytes, Path(scratch)), flush=True)
