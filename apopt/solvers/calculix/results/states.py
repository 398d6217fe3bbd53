"""The states of a step that a limit must hold in: its increments, each with the preload that it builds on."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from apopt.problem.errors import InputError, ReadError
from apopt.problem.space import Vector
from apopt.readers.base import Folder
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.loads import imposed_motion, in_force, inherited
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import TRANSIENT, Step, preload_of
from apopt.solvers.calculix.requests import OUTPUT_CARDS
from apopt.structure.mesh import Ids

_BEYOND = 0.01
"""Of a step's largest value: how far an increment must lie outside the step's start and end to count."""
_MISSED_PEAK = 0.05
_PRELOAD = "preload"
_UNSEEN = "unseen-increments"


class State(NamedTuple):
    time: float
    ids: Ids
    values: Vector


Reader = Callable[[Step], list[State]]
"""Gives every increment that a step printed."""


def states(folder: Folder, model: Model, step: Step, read: Reader, last_only: bool = False) -> list[State]:
    """All of a dynamic step's. A static step gives its end, and any increment that goes beyond."""
    found = read(step)
    if last_only:
        found = found[-1:]
    else:
        _check_sampling(folder, model, step, np.array([state.time for state in found]))
    if len(found) > 1 and step.kind not in TRANSIENT:
        found = _peaks(model, step, found, read)
    return _with_preload(folder, model, step, found, read)


def _amplitudes(model: Model, step: Step) -> list[tuple[str, forces.Amplitude]]:
    """Those that vary in a step, with the places of their cards."""
    cards = {id(load.card): (load.card, load.step) for load in model.derived(in_force)[step.number]}
    cards |= {id(card): (card, step) for card in step.cards if "AMPLITUDE" in card.parameters}
    first = model.cards.index(model.steps[0].cards[0])
    cards |= {id(card): (card, step) for card in model.cards[:first] if "AMPLITUDE" in card.parameters}
    found = [(card.place, forces.amplitude(model, card, origin)) for card, origin in cards.values()]
    return [(place, each) for place, each in found if each and each.times[-1] > step.start]


def _end_of(step: Step, like: State, read: Reader) -> Vector | None:
    try:
        end = read(step)[-1]
    except (ReadError, InputError):
        return None
    return end.values if np.array_equal(end.ids, like.ids) else None


def _peaks(model: Model, step: Step, found: list[State], read: Reader) -> list[State]:
    """Under a steady ramp, only the extremes are watched, since yielding unloads some places as it goes."""
    earlier, end = [s for s in model.steps[: step.number - 1] if s.is_load_case], found[-1]
    start = _end_of(earlier[-1], end, read) if earlier else None
    both = np.array([0 * end.values if start is None else start, end.values])
    over = (0,) if model.all("AMPLITUDE") and _amplitudes(model, step) else (0, 1)
    slack = _BEYOND * max(abs(state.values).max(initial=0) for state in found)
    low, high = both.min(axis=over, initial=np.inf) - slack, both.max(axis=over, initial=-np.inf) + slack
    return [
        state
        for state in found
        if state is end
        or state.values.shape != end.values.shape
        or not ((low <= state.values) & (state.values <= high)).all()
    ]


def _check_sampling(folder: Folder, model: Model, step: Step, printed: Vector) -> None:
    for place, varying in _amplitudes(model, step) if model.all("AMPLITUDE") else ():
        inside = varying.times[(step.start < varying.times) & (varying.times < step.end)]
        seen, reached = varying(np.append(printed, step.start)), varying(np.append(inside, step.end))
        slack = _MISSED_PEAK * abs(reached).max()
        missed = reached[(reached > seen.max() + slack) | (reached < seen.min() - slack)]
        if len(missed) and step.kind not in TRANSIENT:
            folder.caveat(
                _UNSEEN,
                f"the amplitude at {place} reaches {missed[abs(missed).argmax()]:.3g} in step {step.number}, "
                "between the times that have results. End a step at that peak",
            )
    if step.kind not in TRANSIENT:
        return
    cards = [c for s in model.steps[: step.number] for c in s.cards if c.keyword in OUTPUT_CARDS]
    rates = [card for card in cards if card.number("FREQUENCY", 0) or "TIMEPOINTS" in card.parameters]
    if rates and rates[-1].number("FREQUENCY", 0) != 1:
        folder.caveat(
            _UNSEEN,
            f"dynamic step {step.number} has results at {len(printed)} times only, "
            "and a peak may lie between. "
            f"Remove FREQUENCY or TIME POINTS from {rates[-1].written}",
        )


def _with_preload(folder: Folder, model: Model, step: Step, found: list[State], read: Reader) -> list[State]:
    if not (preload := preload_of(model.steps, step)):
        return found
    kept = [load.row for load in inherited(model, step) if load.magnitude and not load.step.is_perturbation]
    cure = "Remove PERTURBATION from its *STEP"
    if row := next(iter(kept), None) or imposed_motion(model, preload):
        folder.refuse(
            _PRELOAD,
            f"the results of {step} leave out some of its preload, but have that of {row.place} in them. "
            f"{cure}",
        )
    elif (base := _end_of(preload, found[-1], read)) is None:
        folder.refuse(
            _PRELOAD,
            f"the results of {step} leave out its preload, and step {preload.number} does not print the "
            "same. "
            f"{cure}, or give both steps the same requests",
        )
    else:
        return [state._replace(values=state.values + base) for state in found]
    return found


def timed(found: list[tuple[Step, State]]) -> list[tuple[Step, State, dict[str, Any]]]:
    """With their labels. They have a time as well as a case if any step has more than its end."""
    several = len({step.number for step, _ in found}) < len(found) or any(
        s.kind in TRANSIENT for s, _ in found
    )
    return [(step, s, {"case": step.number} | ({"time": s.time} if several else {})) for step, s in found]
