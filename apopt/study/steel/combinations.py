"""Load combinations: an output's load cases, superposed."""

import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from apopt.problem.errors import ReadError, suggest
from apopt.problem.labelled import Labelled, Labels
from apopt.problem.tensors import von_mises

Factors = Mapping[str, Mapping[str, float]]
"""For each combination, the factor on each load case."""
_UNLOADED = re.compile(r"mass|volume|frequency|member_layout|(bar_)?(length|area)")
_NOT_ADDITIVE = re.compile(r"mises|tresca|principal|buckl|magnitude|norm\b|energy|utili[sz]|index|margin|eqv")
_OF_A_CASE = ("case", "time", "step")


def behaviour(name: str, keys: Mapping[str, Any]) -> Literal["adds", "unloaded", "von_mises", "other"]:
    """How an output responds to loads that are added together."""
    quantity = str(keys.get("quantity") or keys.get("key") or keys.get("field") or keys.get("column") or name)
    if _UNLOADED.fullmatch(quantity):
        return "unloaded"
    if quantity == "von_mises" and (keys.get("quantity") or keys.get("key")):
        return "von_mises"
    return "other" if _NOT_ADDITIVE.search(f"{quantity} {keys.get('reduce', '')}".lower()) else "adds"


def has_cases(array: Any) -> bool:
    return isinstance(array, Labelled) and any("case" in labels for labels in array.axes)


def superposed(array: Labelled, factors: Factors) -> Labelled:
    """With the combinations as its cases. One that has no cases stays as it is."""
    if not has_cases(array):
        return array
    axis = next(i for i, labels in enumerate(array.axes) if "case" in labels)
    labels = array.axes[axis]
    names, owners = np.unique(labels["case"], return_inverse=True)
    places = {str(name).casefold(): i for i, name in enumerate(names.tolist())}
    rows = {}
    for combination, terms in factors.items():
        for case in terms:
            if case.casefold() not in places:
                hint = suggest(case, map(str, names.tolist()))
                raise ReadError(f"combination '{combination}' takes load case {case}, which it lacks. {hint}")
            if case not in rows:
                rows[case] = np.flatnonzero(owners == places[case.casefold()])
    (first, own), *others = rows.items()
    rest = {name: column for name, column in labels.items() if name not in _OF_A_CASE}
    for case, theirs in others:
        if len(own) != len(theirs) or not all(np.array_equal(c[own], c[theirs]) for c in rest.values()):
            raise ReadError(
                f"load cases {first} and {case} hold different nodes or elements, so they cannot be added. "
                "Have the solver print the same in each"
            )
    matrix = np.array([[terms.get(case, 0.0) for case in rows] for terms in factors.values()])
    sums = np.tensordot(matrix, np.moveaxis(array.values, axis, 0)[np.array(list(rows.values()))], 1)
    combined = {"case": np.repeat(list(factors), len(own))}
    combined |= {name: np.tile(column[own], len(factors)) for name, column in rest.items()}
    values = np.moveaxis(sums.reshape(-1, *sums.shape[2:]), 0, axis)
    return Labelled(values, (*array.axes[:axis], combined, *array.axes[axis + 1 :]))


def superposed_von_mises(printed: Labelled, stress: Labelled, factors: Factors) -> Labelled:
    """From the combined stresses, provided that these give what was printed for each load case alone."""
    alone = {case: {case: 1.0} for terms in factors.values() for case in terms}
    theirs, ours = superposed(printed, alone), _equivalent(superposed(stress, alone))
    if theirs.values.shape != ours.values.shape or not np.allclose(
        theirs.values, ours.values, rtol=0.005, atol=0.002 * float(np.abs(theirs.values).max())
    ):
        raise ReadError(
            "von Mises stresses do not add, and the printed stress tensors do not give this model's. "
            "Make each combination a load case of the model, and remove `combinations`"
        )
    return Labelled(_equivalent(superposed(stress, factors)).values, superposed(printed, factors).axes)


def _equivalent(stress: Labelled) -> Labelled:
    """The highest at each node or in each element."""
    if "component" not in stress.axes[-1]:
        return Labelled(np.abs(stress.values), stress.axes)
    values, axes = von_mises(stress.values.reshape(-1, 6)).reshape(stress.values.shape[:-1]), stress.axes[:-1]
    kept: Labels = {name: column for name, column in axes[-1].items() if name in ("case", "element")}
    if "element" not in kept:
        return Labelled(values, axes)
    changes = np.any([column[1:] != column[:-1] for column in kept.values()], axis=0)
    return Labelled(np.maximum.reduceat(values, np.flatnonzero(np.append(True, changes)), axis=-1))
