"""Caveats that a stored verdict has gained since it was reached."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from apopt.problem.caveats import Caveat, listed
from apopt.simulation.revisions import revised
from apopt.store.rows import Question


def with_doubts(question: Question, traits: Mapping[str, Any]) -> Question:
    """`traits` are those of its setup."""
    simulator, outputs = question.about.get("simulator", {}), question.formulation["outputs"].values()
    formats = (keys.get("format") for keys in outputs)
    found = []
    if names := revised(
        traits.get("revisions", {}), simulator.get("dialect"), simulator.get("adapter"), formats
    ):
        words = (
            f"Another release of apopt read these simulations, and the way to read {names[0]} results "
            "has been corrected since. This verdict may be wrong. Solve again, to start from these designs"
        )
        found.append(Caveat("earlier-reading", words))
    if why := traits.get("set_aside"):
        found.append(Caveat("simulator-changed", f"These simulations have been set aside: {why}"))
    if not found:
        return question
    return replace(
        question, about=question.about | {"caveats": [*listed(found), *question.about.get("caveats", ())]}
    )
