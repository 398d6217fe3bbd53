"""What one simulation gave."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from apopt.problem.caveats import Caveat
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions

APPLIED_LATER = (
    "mode",
    "node",
    "element",
    "component",
    "exclude",
    "average",
    "slopes",
    "unit",
    "description",
)
"""Keys of an output that its reader is not shown, so that what it read serves any later choice of them."""


def source_of(options: BaseOptions) -> str:
    """Names the array that a reader gives for these options."""
    keys = options.model_dump(mode="json", exclude=set(APPLIED_LATER), exclude_defaults=True)
    return json.dumps(keys, sort_keys=True)


@dataclass(frozen=True)
class Simulation:
    outputs: Mapping[str, Labelled | str] = field(default_factory=dict)
    """By source: the array, or why it could not be read."""
    failure: str | None = None
    """Why the solver's run itself failed."""
    seconds: float = 0.0
    attempts: int = 1
    warnings: tuple[str, ...] = ()
    last_words: str = ""
    """The end of the solver's log, if anything went wrong."""
    caveats: tuple[Caveat, ...] = ()
    rewritten: tuple[str, ...] = ()
    """The copied files that the solver wrote. Known only until the simulation is stored."""
    is_passing: bool = False
    """Its failure matched `retry_if`, and so is no fault of the design's."""
