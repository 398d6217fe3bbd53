"""The design that stands for a study before any search: the start, filled in where the user gave none."""

import numpy as np

from apopt.study.document import Document
from apopt.study.formulation import Formulation

_TRIES = 400


def settle_start(formulation: Formulation, document: Document) -> list[str]:
    """Moves variables with no start off the middle of their range, if a limit needing no simulation asks it.

    Returns a warning if the user's start breaks such a limit all the same.
    """
    variables, space = formulation.variables, formulation.variables.space
    if (seen := formulation.foresee(variables.usual)).feasible:
        return []
    specs = formulation.data["variables"]
    free = np.array(["start" not in specs[name] for name, v in variables.named.items() for _ in v.places])
    # Draws reach ever further from the middle, and at last past the bounds, so that corners are tried too.
    reach = (
        np.linspace(0, 1, _TRIES if free.any() else 0)[:, None] ** 0.5 * (space.upper - space.lower) * free
    )
    draws = space.snap(variables.usual + reach * np.random.default_rng(0).uniform(-1, 1, reach.shape))
    for x in draws:
        if formulation.foresee(x).feasible:
            variables.usual[:] = x
            return []
    if variables.start is None:
        return []
    broken = next(name for name, sides in seen.constraints.items() if not all(s.satisfied for s in sides))
    return [
        str(
            document.error(
                ("constraints", broken), "the start design breaks it, so a search skips that design"
            )
        )
    ]
