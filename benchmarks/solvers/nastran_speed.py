"""How fast a large .f06 of MSC or Simcenter Nastran is read, beside a plain line-by-line reading.

python -m benchmarks.solvers.nastran_speed [MB]       default: 100

The file is that of a square plate with corner stresses under four load cases, in pages, with random values.
"""

import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from apopt.readers.base import Folder
from apopt.solvers.nastran.msc.pages import F06File
from apopt.solvers.outputs import read_output, reader
from benchmarks.decks.reading import plate, rows
from benchmarks.solvers.nastran import printed

_CASES, _BYTES_AN_ELEMENT, _PAGE = (1, 2, 3, 4), 1560, 48


def deck(side: int) -> Iterator[str]:
    nodes, elements = plate(side)
    yield from ("SOL 101", "CEND", "SPC = 1", *(f"SUBCASE {case}\nLOAD = 1" for case in _CASES), "BEGIN BULK")
    yield from (f"GRID    {n:8}        {x * 1e3:8.0f}{y * 1e3:8.0f}      0." for n, x, y in nodes)
    yield from (f"CQUAD4  {e:8}       1" + "".join(f"{n:8}" for n in own) for e, *own in elements)
    yield "PSHELL,1,1,5.,1\nMAT1,1,210000.,,0.3,7.85-9\nSPC1,1,123456,1\nFORCE,1,2,,1.,1.\nENDDATA"


def pages(case: int, heading: str, lines: Iterator[str]) -> Iterator[str]:
    while page := list(islice(lines, _PAGE)):
        yield from (
            f"1    PLATE{'PAGE     1':>120}",
            " " * 132,
            f"0{f'SUBCASE {case}':>117}",
            " ",
            heading,
            *page,
        )


def f06(side: int) -> Iterator[str]:
    for case in _CASES:
        moved = (f"{n:14}      G   {row}" for n, row in enumerate(rows((side + 1) ** 2, 6, "%15.6E"), 1))
        heading = f"{'D I S P L A C E M E N T   V E C T O R':>82}\n \n      POINT ID.   TYPE          T1"
        yield from pages(case, heading, moved)
        title = "S T R E S S E S   I N   Q U A D R I L A T E R A L   E L E M E N T S   ( Q U A D 4 )"
        yield from pages(case, f"{title:>110}\n \n    ELEMENT   FIBER\n      ID   GRID-ID", corners(side))
    yield "1                                        * * * END OF JOB * * *"


def corners(side: int) -> Iterator[str]:
    for i, row in enumerate(rows(10 * side**2, 3, "%14.6E")):
        label = "" if i % 2 else f"{i:20}" if i % 10 else f"0{i // 10 + 1:10}    CEN/4"
        yield f"{label:20}{5 * (i % 2) - 2.5:15.6E} {row}   -45.0000 {row}"
        yield from [""] * (i % 2)


def plainly(path: Path) -> list[list[float]]:
    with path.open() as file:
        return [
            [float(word) for word in line.split() if "." in word]
            for line in file
            if "E+" in line or "E-" in line
        ]


def outputs(path: Path) -> None:
    folder = Folder(path.parent)
    for quantity in ("displacement", "von_mises"):
        read_output(folder, reader("msc_f06").Options(file=path.name, format="msc_f06", quantity=quantity))


def main(megabytes: float) -> None:
    side = round((megabytes * 1e6 / len(_CASES) / _BYTES_AN_ELEMENT) ** 0.5)
    ways: dict[str, Callable[[Path], object]] = {
        "every table": lambda path: list(printed(F06File(path))),
        "displacement and von_mises, with the deck and all checks": outputs,
        "line by line": plainly,
    }
    with tempfile.TemporaryDirectory() as scratch:
        for name, lines in (("job.bdf", deck(side)), ("job.f06", f06(side))):
            (path := Path(scratch, name)).write_text("\n".join(lines) + "\n")
        print(f"{(size := path.stat().st_size / 1e6):.0f} MB, {side**2} elements")
        for name, way in ways.items():
            seconds = min(timeit.repeat(partial(way, path), timer=time.process_time, repeat=2, number=1))
            print(f"{name}: {size / seconds:.0f} MB/s")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 100)
