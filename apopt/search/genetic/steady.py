"""The steps of the paper's Figure 1. `SteadyState` calls them from Python and the G-suite's loop compiled."""

import math

from numpy.random import Generator

from apopt.search.compilable import allocating, compilable, copy_into, shift_right
from apopt.search.genetic import operators
from apopt.search.genetic.baselines import ADAPTIVE, DYNAMIC
from apopt.search.genetic.operators import Box
from apopt.search.genetic.population import (
    Design,
    Population,
    rank,
    select,
    set_baseline,
    standing,
    store,
    usable_members,
)
from apopt.search.penalty import Matrix, adapt

UPDATE_RATIO = 3
"""Figure 1's r: the penalty is updated after this many insertions for each member."""


@compilable
def breed(rng: Generator, box: Box, members: Population, budget: int, children: Matrix) -> int:
    """Applies one of the five operators, each as likely. Fills one or two rows and says how many."""
    operator = operators.pick(rng, 5)
    child, parent = children[0], select(rng, members)
    copy_into(child, members.x[parent])
    if operator == 0:
        operators.random_mutation(rng, box, child)
    elif operator == 1:
        operators.non_uniform_mutation(rng, box, child, min(members.state["evaluations"] / budget, 1.0))
    elif operator == 2:
        operators.muhlenbein_mutation(rng, box, child)
    elif operator == 3:
        parents = (parent, select(rng, members), select(rng, members), select(rng, members))
        operators.discrete_crossover(rng, members.x, parents, child)
    else:
        copy_into(children[1], members.x[select(rng, members)])
        operators.simulated_binary_crossover(rng, box, child, children[1])
        return 2
    return 1


@allocating
def update(members: Population) -> None:
    """Updates the penalty coefficients and the fitness values.

    Coefficients never fall once the population is full of usable designs. Until then they are worked out
    afresh, or one early design with a tiny violation would fix a huge coefficient for the whole run.
    """
    state = members.state
    f, v = usable_members(members)
    if members.penalty.kind != ADAPTIVE:
        set_baseline(members)
    elif f.size:
        if not state["settled"]:
            members.k.fill(0.0)
        h, k = adapt(f, v, members.k)  # Eq. 6 and 7
        state["h"] = h
        copy_into(members.k, k)
    rank(members)
    state["settled"], state["insertions"] = int(f.size == members.f.size), 0


@compilable
def is_new_best(members: Population, design: Design) -> bool:
    """Whether it is the best feasible design so far, which the adaptive penalty always ranks first."""
    if members.penalty.kind != ADAPTIVE:
        return False
    return design.f < members.state["best_feasible"] and not design.v.any()


@compilable
def better(members: Population, first: Design, second: Design) -> Design:
    """Figure 1's "keep best offspring"."""
    first_is_best, second_is_best = is_new_best(members, first), is_new_best(members, second)
    if first_is_best != second_is_best:
        return first if first_is_best else second
    return second if standing(members, second) < standing(members, first) else first


@compilable
def insert(members: Population, design: Design) -> bool:
    """Puts the design in the worst member's place if it is better, unless it ties with a member."""
    order = members.order
    own, worst = standing(members, design), order[-1]
    if own >= (members.tier[worst], members.score[worst]):
        return False
    low, high = 0, order.size - 1
    while low < high:
        middle = (low + high) // 2
        if (members.tier[order[middle]], members.score[order[middle]]) < own:
            low = middle + 1
        else:
            high = middle
    if own == (members.tier[order[low]], members.score[order[low]]):
        return False
    store(members, worst, design)
    members.tier[worst], members.score[worst] = own
    shift_right(order, low)
    order[low] = worst
    return True


@compilable
def admit(members: Population, design: Design) -> None:
    """Figure 1 from "keep best offspring" on. A population that is not yet full takes every design."""
    state, size = members.state, members.f.size
    new_best = is_new_best(members, design)
    if new_best:
        state["best_feasible"] = design.f
    if state["count"] < size:
        store(members, state["count"], design)
        state["count"] += 1
        due = state["count"] == size
    elif new_best:
        store(members, members.order[-1], design)
        due = True
    elif insert(members, design):
        state["insertions"] += 1
        due = state["insertions"] >= UPDATE_RATIO * size or not (state["settled"] or math.isnan(design.f))
    else:
        due = False
    if members.penalty.kind == DYNAMIC and state["evaluations"] >= (state["generation"] + 1) * size:
        state["generation"], due = state["evaluations"] // size, True
    if due:
        update(members)
