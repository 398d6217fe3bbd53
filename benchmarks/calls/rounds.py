"""Rounds to 1% of the best known design with 4 and 8 workers, beside the calls that one worker needs.

A round asks for one design a worker, and waits for them all.
"""

import math
from functools import partial

from joblib import Parallel, delayed

from benchmarks.calls import compare, peers
from benchmarks.problems import suite

WORKERS = (1, 4, 8)
DEFAULT = ["truss10", "truss25", "truss72", "truss25_discrete", "G7", "spring"]


def row(name: str, seeds: int) -> list[str]:
    peers.MARKS = peers.MARKS[:1]
    searches = (partial(peers.apopt_search, batch=workers) for workers in WORKERS)
    counts = [compare.medians(search, name, seeds, compare.AUTO_BUDGET)[0] for search in searches]
    rounds = [math.ceil(count / workers) for count, workers in zip(counts, WORKERS, strict=True)]
    return [name, str(rounds[0]), *(f"{n} ({n / rounds[0]:.2f})" for n in rounds[1:])]


if __name__ == "__main__":
    chosen = compare.parser(__doc__, DEFAULT).parse_args()
    rows = Parallel(chosen.jobs)(delayed(row)(name, chosen.seeds) for name in suite.named(chosen.problems))
    compare.print_table(["Problem", "1 worker", "4 workers", "8 workers"], rows)
