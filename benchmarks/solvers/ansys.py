"""Whether the Ansys listings in a folder are read whole, and agree with what Ansys worked out from them.

python -m benchmarks.solvers.ansys FOLDER

USUM must be the length of the displacement that is read, and SEQV the von Mises stress of the components
that any listing beside it gives for the same state. Every line that looks like a row must have been read.
"""

import re
import sys
from pathlib import Path

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.tensors import von_mises
from apopt.solvers.ansys.listing import Listing, Table
from benchmarks.solvers.agreement import Tally

_FIVE_DIGITS = 2e-4
_TENSOR = ["SX", "SY", "SZ", "SXY", "SYZ", "SXZ"]


def compare(tally: Tally, name: str, table: Table, beside: list[Table]) -> None:
    def column(label: str) -> np.ndarray:
        return table.values([label])[1][:, 0]

    if "USUM" in table.columns:
        tally.compare(
            f"{name}: USUM",
            np.linalg.norm(table.values(["UX", "UY", "UZ"])[1], axis=1),
            column("USUM"),
            _FIVE_DIGITS,
        )
    for other in beside if "SEQV" in table.columns else ():
        if other.columns == _TENSOR and (other.step, other.substep, other.nodes) == (
            table.step,
            table.substep,
            table.nodes,
        ):
            tally.compare(f"{name}: SEQV", von_mises(other.values(_TENSOR)[1]), column("SEQV"), _FIVE_DIGITS)


def main(folder: Path) -> None:
    tally, listings = Tally(), {}
    for path in sorted(path for path in folder.rglob("*") if path.suffix in (".out", ".txt", ".lis")):
        if re.search(rb"PRINT .*SOLUTIONS? PER", path.read_bytes()):
            try:
                listings[path] = (listing := Listing(path)), listing.tables
            except ReadError as error:
                tally.faults.append(str(error))
    for path, (listing, tables) in listings.items():
        beside = [
            table for other, (_, found) in listings.items() if other.parent == path.parent for table in found
        ]
        for table in tables:
            compare(tally, path.name, table, beside)
        read, lines = (
            sum(len(table.rows) for table in tables),
            len(re.findall(r"(?m)^ *\d+ +-?\d*\.\d", listing.text)),
        )
        tally.faults += [f"{path.name}: {read} rows were read, of {lines}"] * (
            read < lines and " MAPDL " not in listing.text
        )
        tally.close(path.name, f"{read} rows")
    tally.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
