"""What each part of `auto` contributes: calls to 1% / 0.1% with that part replaced by a plain one."""

from functools import partial
from unittest.mock import patch

import numpy as np
from joblib import Parallel, delayed

from apopt.search.auto.data import warps
from apopt.search.auto.data.population import Population
from apopt.search.auto.models import surrogate
from benchmarks.calls import compare, peers
from benchmarks.problems import suite

DEFAULT = ["truss10", "truss25", "G1", "G8", "G10", "spring", "vessel_plates", "boom_materials"]


def without_penalty(meter: peers.Meter) -> None:
    """Designs are ranked by their objective alone."""
    with patch.object(Population, "fitness", lambda population: population.y[:, 0].copy()):
        peers.apopt_search(meter)


def feasible_first(meter: peers.Meter) -> None:
    """Deb's rule: feasible designs by their objective, then the others by their summed violation."""

    def fitness(population: Population) -> np.ndarray:
        f, violation = population.y[:, 0], [population.violations(y).sum() for y in population.y]
        return np.where(population.feasible, f, f.max() + np.array(violation))

    with patch.object(Population, "fitness", fitness):
        peers.apopt_search(meter)


def one_form(meter: peers.Meter) -> None:
    """Every response is modelled as given, in the variables as given, with the first kernel."""

    def choose(fits, y, *_):
        plain = next(number for number, fit in enumerate(fits) if fit.view.power == 1)
        return np.full(y.shape[1], plain), np.full(y.shape[1], warps.PLAIN)

    with patch.object(surrogate, "_choose", choose):
        peers.apopt_search(meter)


VARIANTS = {
    "auto": peers.apopt_search,
    "Deb's rule": feasible_first,
    "No penalty": without_penalty,
    "One form of surrogate": one_form,
    "No surrogates": partial(peers.apopt_search, method="ssga"),
}


def cell(name: str, variant: str, seeds: int) -> str:
    limits = (compare.PEER_CAP,) if variant == "No surrogates" else (compare.AUTO_BUDGET, compare.AUTO_STOP)
    return compare.cell(compare.medians(VARIANTS[variant], name, seeds, *limits))


if __name__ == "__main__":
    chosen = compare.parser(__doc__, DEFAULT).parse_args()
    workers = Parallel(chosen.jobs)
    rows = [
        [name, *workers(delayed(cell)(name, variant, chosen.seeds) for variant in VARIANTS)]
        for name in suite.named(chosen.problems)
    ]
    compare.print_table(["Problem", *VARIANTS], rows)
