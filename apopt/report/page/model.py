"""Pictures to check the model by: supports, loads, what each variable sizes, and the sign of stress."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.report.page.drawing import Style
from apopt.report.page.marks import draw_loads
from apopt.report.page.scene import BLANK, Colouring, Picture, Scene
from apopt.report.page.surface import Rows
from apopt.report.structure import Structure, elements_by_member, in_space, structure_of
from apopt.report.words import figure, printable
from apopt.store.history import Run

SIGNS = (
    ("#e2b93b", "bending or shear"),
    ("#2f6db5", "tension"),
    ("#c8503c", "compression"),
    ("#8657b0", "tension and compression, by load case"),
    (BLANK, "little stress"),
)
_TENSION, _COMPRESSION = 1, 2
_DIRECT = 0.3
"""An element is in tension or compression if its mean direct stress is this share of its peak."""
_LITTLE = 0.01
_GROUP_COLOURS = [
    *("#4e79a7", "#f28e2b", "#59a14f", "#e15759", "#76b7b2", "#edc948", "#b07aa1", "#9c755f", "#ff9da7"),
    *(
        "#2f4b7c",
        "#a0cbe8",
        "#8cd17d",
        "#b6992d",
        "#d4a6c8",
        "#ffbe7d",
        "#499894",
        "#d37295",
        "#17becf",
        "#54278f",
        "#006d2c",
    ),
]
_FEW_GROUPS = 12
"""Up to this many, half the page's width will do."""
_MOST_LABELS = 30
_MOST_KEYS = 60


@dataclass(frozen=True)
class Keyed:
    picture: Picture
    keys: list[tuple[str, str]]
    note: str


def model_pictures(run: Run) -> list[Keyed]:
    """Raises NoStructure."""
    structure = structure_of(run)
    pictures = [_sizes_and_loads(run, structure)] if "supported" in structure.mesh.point_data else []
    if (signs := signs_of(run, structure)) is not None:
        colouring = Colouring([colour for colour, _ in SIGNS], signs)
        picture = Scene(structure).picture(
            "The sign of stress", colouring, alone=not pictures or pictures[0].picture.wide
        )
        pictures.append(Keyed(picture, [SIGNS[sign] for sign in np.unique(signs % len(SIGNS))], ""))
    return pictures


def groups_of(run: Run, structure: Structure) -> tuple[Rows, list[list[str]]]:
    """For each element, its group of those that the same variables size, or -1; and each group's."""
    sizing = defaultdict(list)
    for label, sections in run.question.about.get("sections", {}).items():
        for section in sections:
            sizing[section].append(label)
    if not sizing:
        return _member_groups(run, structure)
    groups = {labels: i for i, labels in enumerate(dict.fromkeys(map(tuple, sizing.values())))}
    sections = structure.mesh.cell_data.get("section")
    own = np.concatenate(sections).tolist() if sections else [None] * len(structure.labels("element"))
    return np.array([groups.get(tuple(sizing.get(section, ())), -1) for section in own]), [*map(list, groups)]


def _member_groups(run: Run, structure: Structure) -> tuple[Rows, list[list[str]]]:
    """The same from the study's steel members, for a model that is a script."""
    formulation, elements = run.formulation, structure.labels("element")
    sections = {group.name: str(group.keys["section"]) for group in formulation.derived.groups}
    labels = [label for label in formulation.variables.labels if label in sections.values()]
    bands = np.full(len(elements), -1)
    for member, numbers in elements_by_member(run, structure).items():
        section = next(sections[name] for name in sections if member.startswith(f"{name}/"))
        if section in labels:
            bands[np.isin(elements, numbers)] = labels.index(section)
    return bands, [[label] for label in labels] if (bands >= 0).any() else []


def signs_of(run: Run, structure: Structure) -> Rows | None:
    """For each element, its place in SIGNS; None if the results hold no stress with a sign."""
    count = len(structure.labels("element"))
    peaks, signs = np.zeros(count), np.zeros(count, int)
    if stresses := _stresses(run, structure):
        rows, cases, direct, peak = stresses
        places, groups = np.unique(np.column_stack([rows, cases]), axis=0, return_inverse=True)
        mean, highest = (
            np.bincount(groups.ravel(), direct) / np.bincount(groups.ravel()),
            np.zeros(len(places)),
        )
        np.maximum.at(highest, groups.ravel(), peak)
        telling = (abs(mean) >= _DIRECT * highest) & (highest > _LITTLE * highest.max())
        np.bitwise_or.at(signs, places[telling, 0], np.where(mean[telling] > 0, _TENSION, _COMPRESSION))
        np.maximum.at(peaks, rows, peak)
    return np.where(peaks > _LITTLE * peaks.max(), signs, -1) if peaks.any() else None


def _stresses(run: Run, structure: Structure) -> tuple[Rows, Rows, Vector, Vector] | None:
    """For each point of the first stored output that has signs: its element, case, direct stress and peak."""
    assert run.best_record
    simulation = run.simulation(run.best_record)
    for name in (name for name in ("stress", "axial_stress", "axial_force") if name in structure.outputs):
        with suppress(ReadError):
            array = run.formulation.output(name, simulation)
            if (found := structure.rows(array)) and found[0] == "element":
                return _points(array, *found[1:])
    return None


def _points(array: Labelled, axis: int, rows: Rows) -> tuple[Rows, Rows, Vector, Vector]:
    values = array.values
    is_tensor = "component" in array.axes[-1] and values.shape[-1] == 6
    direct, peak = (
        (values[..., :3].sum(axis=-1), von_mises(values.reshape(-1, 6)))
        if is_tensor
        else (values, abs(values))
    )
    places = np.indices(direct.shape).reshape(direct.ndim, -1)
    cases = np.zeros(direct.size, int)
    for labels, place in zip(array.axes, places, strict=False):
        for column in (labels[name] for name in ("case", "time") if name in labels):
            cases = cases * len(column) + np.unique(column, return_inverse=True)[1][place]
    drawn = rows[places[axis]] >= 0
    return rows[places[axis]][drawn], cases[drawn], direct.ravel()[drawn], peak.ravel()[drawn]


def _sizes_and_loads(run: Run, structure: Structure) -> Keyed:
    mesh = structure.mesh
    loads = in_space(mesh.point_data.get("load", np.zeros((len(mesh.points), 3))))
    flat = np.ptp(mesh.points, axis=0) == 0
    scene = Scene(structure, oblique=bool(flat.any() and loads[:, np.flatnonzero(flat)[-1]].any()))
    bands, groups = groups_of(run, structure)
    colours = [_GROUP_COLOURS[i % len(_GROUP_COLOURS)] for i in range(len(groups))]

    def marks(axes: Axes, points: Vector, view: Vector) -> Vector | None:
        box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
        style: Style = {"ha": "center", "va": "center", "fontsize": 7, "zorder": 4, "bbox": box}
        taken: list[Vector] = []
        for i, labels in enumerate(groups if len(groups) <= _MOST_LABELS else ()):
            if (place := scene.label_place(points, np.flatnonzero(bands == i), taken)) is not None:
                taken.append(place)
                axes.text(place[0], place[1], printable(", ".join(labels))[:24], **style)
        return draw_loads(axes, points, loads @ view.T) if loads.any() else None

    values = dict(zip(run.formulation.variables.labels, run.result.x, strict=True))
    keys = [
        (colour, ", ".join(f"{label} = {figure(values[label])}" for label in labels))
        for colour, labels in zip(colours, groups, strict=True)
    ]
    notes = [
        *["Arrows are forces, each in the case where it is largest. Weight and moments are not drawn."]
        * bool(loads.any()),
        *["Colours repeat."] * (len(keys) > len(_GROUP_COLOURS)),
        *[f"The key has the first {_MOST_KEYS} of {len(keys):,} groups."] * (len(keys) > _MOST_KEYS),
    ]
    fixed = [(BLANK, "not sized")] * bool(groups and (bands < 0).any())
    picture = scene.picture(
        "Supports, loads, and what each variable sizes",
        Colouring(colours, bands),
        len(groups) > _FEW_GROUPS,
        marks,
    )
    return Keyed(picture, keys[:_MOST_KEYS] + fixed, " ".join(notes))
