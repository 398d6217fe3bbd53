"""What the `verify` key must hold, and its meaning in words."""

import json
from dataclasses import replace

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.simulation.simulator import Simulator
from apopt.study.document import Document
from apopt.study.rounding import Rounding
from apopt.study.schema import VerifyKeys
from apopt.study.verifying.document import ANY_SOLVER, WHERE


def unchanged(document: Document) -> InputError:
    return document.error(
        ("verify",), "say how the verifying model differs, with 'refine', 'parameters' or 'simulator'"
    )


def check_changes(document: Document, keys: VerifyKeys, simulator: Simulator) -> None:
    """A verifying model that is the search's own would vouch for anything. `simulator` is the verifying."""
    if keys.refine is not None or (document.data["verify"].get("simulator") or {}).keys() - {*ANY_SOLVER}:
        return
    if not keys.parameters:
        raise unchanged(document)
    if simulator.names.isdisjoint(keys.parameters):
        raise document.error(
            ("verify", "parameters", next(iter(keys.parameters))),
            "it does not reach the simulator, so the verifying model would be the search's own. "
            "Use it in a template or the command, or name it under write.only",
        )


def refine(document: Document, simulator: Simulator, halvings: int) -> None:
    deck = simulator.deck
    if not deck or not deck.solver.has("refine") or deck.name not in simulator.inputs:
        raise document.error(
            ("verify", "refine"),
            "apopt cannot refine this simulator's model. Give a finer one with 'parameters' or 'simulator'",
        )
    simulator.deck = replace(deck, halvings=halvings)


def described(document: Document) -> str:
    """Such as "refine: 1" or "mesh_size: 4"."""
    given = document.data["verify"]
    pairs = {"refine": given["refine"]} if given.get("refine") is not None else {}
    pairs |= (given.get("parameters") or {}) | (given.get("simulator") or {})
    words = (f"{name}: {v if isinstance(v, str) else json.dumps(v)}" for name, v in pairs.items())
    return ", ".join(each if len(each) <= 60 else each[:57] + "..." for each in words)


def further_warnings(document: Document, search: list[str], verifying: list[str]) -> list[str]:
    """Those that only the verifying model has. A refined deck would only repeat the user's."""
    given = document.data["verify"]
    is_own = given.get("simulator") or given.get("parameters")
    return [words for words in verifying if is_own and words.replace(WHERE, "") not in search]


class BothRoundings(Rounding):
    """So that the verifying model sees the very design that is recorded, even with fewer digits."""

    def __init__(self, search: Rounding, verifying: Rounding) -> None:
        self._both = (search, verifying)

    def __call__(self, x: Vector) -> Vector:
        return self._both[1](self._both[0](x))
