"""Runs every check on each load case that the deck prints for the whole model."""

from pathlib import Path

from apopt.problem.caveats import Caveat
from apopt.readers.base import Folder
from apopt.solvers.calculix.audit import compression, equilibrium, stiffness
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.results import whole
from apopt.solvers.calculix.results.dat_blocks import DatFile


def audit(folder: Folder, deck: str) -> None:
    """Of the load cases that give one kind of caveat, the first speaks for all."""
    listing = Path(deck).with_suffix(".dat")
    if not (folder.path / listing).is_file() or not (folder.path / listing).stat().st_size:
        return
    model, dat = folder.parsed(deck, Model), folder.parsed(str(listing), DatFile)
    cases = [whole.Case(dat, model, step) for step in model.steps if step.is_load_case]
    found = [*compression.caveats(model, cases), *(caveat for case in cases for caveat in of_case(case))]
    folder.caveats += {(c.code, c.bears_on): c for c in reversed(found)}.values()


def of_case(case: whole.Case) -> list[Caveat]:
    return [*equilibrium.caveats(case), *stiffness.caveats(case)]
