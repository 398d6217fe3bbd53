"""Frequencies and buckling factors from a .dat file, refused unless they are surely the lowest."""

import numpy as np

from apopt.problem.errors import ReadError
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.calculix import buckling
from apopt.solvers.calculix.deck.steps import Step
from apopt.solvers.calculix.results.dat_blocks import Table

_LOWEST_TRUSTED = 100
"""Of printed buckling factors. One that was passed over would be under 1/100 of the next above it."""
_HIGHEST_TRUSTED = 50_000
"""Above this, factors lose their digits to the shift of 1: by 4% at 860,000."""


def _columns(table: Table, step: Step) -> Vector:
    if len({len(row) for row in table.rows}) > 1 or len(table.rows[0]) < (2 if table.kind == "BUCKLE" else 4):
        raise ReadError(f"the eigenvalue table of {step} is damaged")
    return np.array(table.rows).T


def frequencies(tables: list[Table], step: Step) -> Vector:
    """In cycles per time, ascending. A mode that is unstable under preload has a frequency of zero."""
    found = []
    for table in tables:
        columns = _columns(table, step)
        if (first := columns[1 if "DIAMETER" in table.headings else 0, 0]) > 1:
            raise ReadError(
                f"the frequency range of {step} hides modes below number {first:g}. Remove the range from "
                "the line under *FREQUENCY; to leave out rigid-body modes, "
                "choose others with `mode:` in the output"
            )
        eigenvalues = columns[-4] if "EIGENVALUE" in table.headings else columns[-3] ** 2
        # CalculiX finds the eigenvalues nearest 1, so none is missing if one is as far from 1 as 0 is.
        if abs(eigenvalues - 1).max() < 1 - 1e-6:
            raise ReadError(
                f"the modes of {step} are all below 0.225 cycles per time, where CalculiX may pass over the "
                "lowest. Ask for more modes under *FREQUENCY, or use a longer unit of time"
            )
        found.append(columns[-2])
    return np.sort(np.concatenate(found))


def buckling_factors(
    folder: Folder, table: Table, step: Step, reference_load: float | None, is_added: bool = False
) -> Vector:
    """As multiples of the working load, ascending. Negative ones, for the reversed load, are left out."""
    scale = buckling.check_step(step, reference_load)
    printed = _columns(table, step)[-1]
    factors = np.sort(printed[~(printed <= 0)])
    if not len(factors) and is_added:  # All in tension: no factor is nearer zero than those that were found.
        return np.array([min(abs(printed).max(), _HIGHEST_TRUSTED) * scale])
    if not len(factors):
        raise ReadError(
            f"{step} gives only negative buckling factors, which are those of the reversed load. "
            "Ask for more modes under *BUCKLE, or check the direction of its loads"
        )
    # A factor is never lower than the true one, so one that says "buckles" needs no more proof.
    if factors[0] < _LOWEST_TRUSTED and factors[0] * scale >= 0.5:
        raise ReadError(
            f"{step} printed a buckling factor of {factors[0]:.4g}; under {_LOWEST_TRUSTED}, CalculiX may "
            f"have passed over a lower one. {buckling.RESCALE}"
        )
    if factors[0] > _HIGHEST_TRUSTED:
        folder.warn(
            f"the buckling factor of {step} is too high to compute, "
            f"and is given as {_HIGHEST_TRUSTED * scale:g}. "
            "If your limit is higher, raise the step's loads and reference_load alike",
        )
    return np.minimum(factors, _HIGHEST_TRUSTED) * scale
