"""Reads the forces in a model's members, and how they are laid out, through its solver's folder."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from apopt.problem.caveats import Caveat
from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.readers.base import BaseOptions, Folder
from apopt.solvers.registry import solver_for
from apopt.structure.frames import Frame

COMBINATIONS = "combinations"
"""What a caveat bears on if it holds only for a study that superposes its load cases."""


class Options(BaseOptions):
    solver: str = Field(description="The solver whose results these are.")
    deck: str = Field(description="Its deck, in the work folder.")
    quantity: Literal["member_force", "member_layout"] = Field(description="What to read.")


def read(folder: Folder, options: Options) -> Labelled:
    found = folder.parsed(options.deck, _memo)
    if not found:
        found.append(solver_for(options.solver).members(folder, options.deck))
    if not len(found[0].elements):
        raise ReadError("the model has no bars or beams, so it has no members to check")
    return found[0].force_array() if options.quantity == "member_force" else found[0].layout_array()


def not_linear(reason: str) -> Caveat:
    return Caveat(
        "nonlinear-combination",
        f"The load cases cannot be added: {reason}. Make each combination a "
        "load case of the model, remove `combinations`, and have each output pick its own with `case:`",
        refusal=True,
        bears_on=(COMBINATIONS,),
    )


def _memo(_: Path) -> list[Frame]:
    """A parser under which a folder keeps the frame, for both quantities."""
    return []
