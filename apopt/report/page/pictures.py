"""The structure, coloured by the utilization of one limit at a time."""

from dataclasses import dataclass

import numpy as np

from apopt.report.page.drawing import FAILS
from apopt.report.page.scene import BLANK, Colouring, Picture, Scene
from apopt.report.page.surface import Rows
from apopt.report.structure import Field, fields_of, structure_of
from apopt.report.words import BINDING
from apopt.store.history import Run

BANDS = (
    ("#31528f", "under 25%"),
    ("#3f8fc0", "25\N{EN DASH}50%"),
    ("#62bfb0", "50\N{EN DASH}75%"),
    ("#b5d67a", "75\N{EN DASH}90%"),
    ("#f5d547", f"90\N{EN DASH}{BINDING:.1%}"),
    ("#f08c2a", "binding"),
    (FAILS, "fails"),
    (BLANK, "no figure"),
)
_STEPS = (0.25, 0.5, 0.75, 0.9, BINDING)
_FAILING = len(BANDS) - 2
_MOST_PICTURES = 4


@dataclass(frozen=True)
class Gallery:
    pictures: list[Picture]
    notes: list[str]
    legend: tuple[tuple[str, str], ...] = BANDS


def gallery(run: Run) -> Gallery:
    """Raises NoStructure."""
    structure = structure_of(run)
    scene = Scene(structure)
    fields = list(fields_of(run, structure))
    most_used = np.argsort([-field.excess[field.worst] for field in fields], kind="stable")[:_MOST_PICTURES]
    shown = [fields[place] for place in sorted(most_used)]
    worst = "Each place shows its worst load case and component, and a ring marks the worst of all."
    notes = [worst if shown else "No limit of this study belongs to elements or nodes.", *scene.notes]
    if len(fields) > len(shown):
        notes.append(f"These are the {len(shown)} most used of {len(fields):,} limits that lie on the mesh.")
    pictures = [_picture(scene, field, alone=len(shown) == 1) for field in shown]
    blank = Colouring([], np.full(len(structure.labels("element")), -1))
    return Gallery(pictures or [scene.picture(None, blank, alone=True)], notes)


def _picture(scene: Scene, field: Field, alone: bool) -> Picture:
    colouring = Colouring([colour for colour, _ in BANDS], bands_of(field), field.place == "node")
    return scene.picture(
        field.name, colouring, alone, lambda axes, points, _: scene.mark_worst(axes, points, field, colouring)
    )


def bands_of(field: Field) -> Rows:
    bands = np.where(np.isnan(field.utilization), -1, np.digitize(field.utilization, _STEPS))
    return np.where(field.excess > 0, _FAILING, bands)
