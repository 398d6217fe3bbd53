"""The keys of the outputs that are read from CalculiX's files."""

from typing import Literal

from pydantic import Field

from apopt.readers.base import BaseOptions, Folder, Selection
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.results import stress
from apopt.solvers.deck_files import parsed_deck


class DeckOptions(BaseOptions):
    """The keys of both CalculiX readers."""

    deck: str | None = Field(None, description="The deck in the work folder; by default the file's, as .inp.")
    set: str | None = Field(None, description="Keep the members of this node or element set of the deck.")
    step: Selection = Field(None, description="Keep these steps, counted from 1. A step is a `case`.")
    increments: Literal["peaks", "last"] = Field(
        "peaks", description="Of a step's increments: all in which a result can peak, or the last alone."
    )

    def model(self, folder: Folder) -> Model:
        return parsed_deck(folder, self, ".inp", Model)


class Options(DeckOptions):
    quantity: Literal[
        "mass",
        "volume",
        "displacement",
        "reaction",
        "force",
        "total_force",
        "stress",
        "von_mises",
        "axial_stress",
        "euler_usage",
        "frequency",
        "buckling_factor",
        "mode_shape",
    ] = Field(description="What to read.")
    at: Literal["surface", "points"] = Field(
        "surface", description="Where stress is taken: at surfaces and corners, or at integration points."
    )
    reference_load: float | None = Field(
        None,
        gt=0,
        allow_inf_nan=False,
        description="The *BUCKLE step's loads as a fraction of the real ones.",
    )
    added_modes: int | None = Field(
        None,
        ge=1,
        le=100,
        description="With no *BUCKLE step: add one of this many modes for each static step.",
    )
    axes: Literal["global", "local"] = Field(
        "global", description="Of components: local ones follow *TRANSFORM, *ORIENTATION or each shell."
    )
    inertia: float = Field(
        stress.SOLID_ROD,
        gt=0,
        allow_inf_nan=False,
        description="For euler_usage: a bar's second moment over its area squared. By default a solid rod's.",
    )
