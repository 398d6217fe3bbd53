"""The choice of penalty, and the constants of the baselines that the paper describes."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from apopt.problem.errors import InputError, suggest
from apopt.problem.space import is_number

ADAPTIVE, STATIC, DYNAMIC, DEB, DEATH = range(5)

_KINDS = {"adaptive": ADAPTIVE, "static": STATIC, "dynamic": DYNAMIC, "deb": DEB, "death": DEATH}
_DEFAULTS = {"static": {"k": 1e6, "beta": 2.0}, "dynamic": {"C": 0.5, "alpha": 2.0, "beta": 2.0}}


class Penalty(NamedTuple):
    """Eq. 1 and 2 are f + k sum(v ** beta). The dynamic penalty takes k = (C t) ** alpha in generation t."""

    kind: int
    k: float = 0.0
    beta: float = 1.0
    C: float = 0.0
    alpha: float = 0.0


def choose_penalty(name: str, settings: Mapping[str, float]) -> Penalty:
    """The named penalty with the user's constants in place of its defaults."""
    if name not in _KINDS:
        raise InputError(f"unknown penalty '{name}'. {suggest(name, _KINDS)}")
    constants = dict(_DEFAULTS.get(name, {}))
    for key, value in settings.items():
        if key not in constants:
            hint = suggest(str(key), constants) if constants else "It has none: remove them."
            raise InputError(f"penalty_settings: the {name} penalty has no setting '{key}'. {hint}")
        if not is_number(value) or not 0 < value < math.inf:
            raise InputError(f"penalty_settings: '{key}' must be a number above zero, not {value!r}")
        constants[key] = float(value)
    return Penalty(_KINDS[name], **constants)
