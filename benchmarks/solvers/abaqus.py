"""Whether the text .fil files of Abaqus in a folder are read as pybaqus reads them.

python -m benchmarks.solvers.abaqus FOLDER PYTHON       PYTHON has pybaqus

Where an .inp of the same name is in the folder, the adapter's outputs are read beside it too.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.readers.base import Folder
from apopt.solvers.abaqus.fil import FilFile
from apopt.solvers.outputs import read_output, reader
from benchmarks.solvers.agreement import PeerFailed, Tally, ask_peer

_COLUMNS = {3: [0, 1, 3], 4: [0, 1, 2, 3], 6: [0, 1, 2, 3, 5, 4]}
"""Where each of Abaqus's stresses stands in a tensor, by how many an element has."""


def compare(tally: Tally, path: Path, python: str) -> None:
    fil = FilFile(path)
    for increment, theirs in zip(fil.increments, ask_peer(python, "peer_pybaqus.py", path), strict=True):
        moved, stress = (
            [np.concatenate(theirs[name]) for name in sorted(theirs) if name[0] == kind] for kind in "US"
        )
        tally.compare(f"{path.name}: U", fil.displacements(increment)[1][:, : len(moved)].T, moved, 1e-12)
        if stress:
            tally.compare(
                f"{path.name}: S", fil.stresses(increment)[2][:, _COLUMNS[len(stress)]].T, stress, 1e-12
            )


def outputs(path: Path, deck: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(path, Path(scratch, "job.fil"))
        shutil.copy(deck, Path(scratch, "job.inp"))
        folder, found = Folder(Path(scratch)), []
        for quantity in ("volume", "displacement", "von_mises"):
            array = read_output(
                folder, reader("abaqus").Options(file="job.fil", format="abaqus", quantity=quantity)
            )
            found.append(f"{quantity} {abs(array.values).max():.6g}")
    return ", ".join(found)


def main(folder: Path, python: str) -> None:
    tally = Tally()
    for path in sorted(folder.rglob("*.fil")):
        note = "no deck"
        try:
            compare(tally, path, python)
            if deck := next(folder.rglob(f"{path.stem}.inp"), None):
                note = outputs(path, deck)
        except PeerFailed as error:
            note = str(error)
        except (ReadError, InputError) as error:
            tally.faults.append(f"{path.name}: {error}")
        tally.close(path.name, note)
    tally.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
