"""Whether the .f06 files of MSC and Simcenter Nastran in a folder are read as pyNastran reads their .op2.

python -m benchmarks.solvers.nastran FOLDER PYTHON       PYTHON has pyNastran, which needs NumPy 1

Every .f06 is also checked against itself: frequencies against eigenvalues, and its mass and loads against
its deck's. An .op2 with no .f06 is written as one by pyNastran, which tries further layouts at second hand.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.loads import applied
from apopt.solvers.nastran.deck.mass import mass
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.msc import tables
from apopt.solvers.nastran.msc.pages import F06File
from apopt.structure.mesh import Ids
from benchmarks.solvers.agreement import PeerFailed, Tally, ask_peer

_SEVEN_DIGITS, _SIX_DIGITS = 2e-6, 2e-5


def printed(f06: F06File) -> Iterator[tuple[str, Ids, Vector]]:
    for request in ("DISPLACEMENT", "SPCFORCES", "STRESS", "FORCE"):
        for kind in f06.kinds(request):
            key = f"{request} {kind.subcase} {kind.card}{' plies' * (kind.family == 'plies')}"
            if not kind.card:
                yield key, *tables.at_nodes(f06, kind)
            elif request == "STRESS" and kind.family:
                yield key, *tables.stresses(f06, kind)
            elif kind.family in ("rods", "bars", "beams"):
                yield key, *tables.forces(f06, kind)[::2]


def compare(tally: Tally, path: Path, f06: F06File, theirs: dict[str, list[list[float]]]) -> str:
    ours = {key: (ids, values) for key, ids, values in printed(f06)}
    for key, (ids, values) in ours.items():
        if key not in theirs:
            tally.faults.append(f"{path.name}: {key} is not in the .op2")
            continue
        other, numbers = map(np.array, theirs[key])
        if key.startswith("SPCFORCES"):  # Rows of zeros are not printed.
            other, numbers = other[kept := np.isin(other, ids) | numbers.any(axis=1)], numbers[kept]
        tally.faults += [f"{path.name}: {key} has other rows"] * (not np.array_equal(ids, other))
        tally.compare(
            f"{path.name}: {key}", values, numbers, _SIX_DIGITS if "plies" in key else _SEVEN_DIGITS
        )
    modes = [f06.eigenvalues(kind.subcase) for kind in f06.kinds("EIGENVALUES")]
    for found, key in zip(modes, (key for key in theirs if key.startswith("EIGEN")), strict=False):
        tally.compare(f"{path.name}: eigenvalues", found, theirs[key][1], _SEVEN_DIGITS)
    unprinted = [key for key in theirs if key not in ours and not key.startswith("EIGEN")]
    return f"only in the .op2: {', '.join(unprinted)}" if unprinted else ""


def check_itself(tally: Tally, path: Path, f06: F06File) -> None:
    for kind in f06.kinds("EIGENVALUES"):
        eigenvalues, cycles = f06.eigenvalues(kind.subcase).T
        tally.compare(f"{path.name}: cycles", cycles, np.sqrt(abs(eigenvalues)) / (2 * np.pi), _SEVEN_DIGITS)
    decks = [deck for suffix in (".bdf", ".dat", ".nas") if (deck := path.with_suffix(suffix)).is_file()]
    if not decks or not (model := Model(decks[0])).control.solution:
        return
    if f06.mass:  # A scalar mass counts along its own axis.
        lumps = [card for card in model.all("CMASS1") if card.integer(3) == 1]
        scalar = sum(model.numbered("PMASS")[card.integer(1)].number(1) for card in lumps)
        tally.compare(f"{path.name}: mass", f06.mass, mass(model) + scalar, 1e-4)
    totals = f06.resultants("OLOAD")
    for case in (case for case in model.control.load_cases if case.number in totals):
        tally.compare(
            f"{path.name}: load", totals[case.number][:3], applied(model, case)[:, :3].sum(axis=0), 1e-4
        )


def main(folder: Path, python: str) -> None:
    tally, scratch = Tally(), tempfile.TemporaryDirectory()
    for stem in sorted({p.with_suffix("") for p in folder.rglob("*") if p.suffix in (".f06", ".op2")}):
        path, op2, note = Path(f"{stem}.f06"), Path(f"{stem}.op2"), ""
        second_hand = not path.exists()
        path = Path(scratch.name, path.name) if second_hand else path
        try:
            theirs = (
                ask_peer(python, "peer_pynastran.py", op2, *[path] * second_hand) if op2.exists() else None
            )
            f06 = F06File(path)
            note = (
                compare(tally, path, f06, theirs)
                if theirs is not None
                else f"no .op2; {len(list(printed(f06)))} tables"
            )
            check_itself(tally, path, f06)
        except PeerFailed as error:
            note = str(error)
        except (ReadError, InputError) as error:
            tally.faults.append(f"{path.name}: {error}")
        tally.close(path.name + " as pyNastran writes it" * second_hand, note)
    tally.finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
