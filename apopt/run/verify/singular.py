"""Peaks that belong to the mesh and not to the part: at a point load, a support or a sharp corner.

Such a peak rises with refinement while its surroundings do not, and it stays as narrow as the elements,
however small they are. On a coarse mesh a true concentration, as at a hole, looks much the same. So weak
signs count only where the mesh shows a cause, and strong ones anywhere.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.evaluation import Evaluation, Side
from apopt.problem.labelled import Labelled
from apopt.problem.space import Vector
from apopt.run.verify.matching import located, nearest, outputs_in, paired
from apopt.structure.features import FEATURES
from apopt.structure.mesh import Ids, extent
from apopt.structure.places import Outputs, Places, stored
from apopt.study.formulation import Formulation

CODE = "singular-stress"
RISE = {"with a cause": 1.04, "anywhere": 1.6}
"""By this factor more than its surroundings, the peak has risen from the cheap mesh to the fine one."""
SHARPNESS = {"with a cause": 1.25, "anywhere": 2.5}
"""By this factor it stands above the upper quartile of the values two elements away."""
NEAR_LIMIT = 0.9
RADIUS = 2.0
"""Of the region that a peak spoils, in the fine mesh's elements."""
_RINGS = {"element": (1.5, 2.7), "node": (1.0, 2.0)}
_MOST_PEAKS, _MOST_NAMED = 40, 4
Located = tuple[Places, Ids]


@dataclass(frozen=True)
class Peak:
    constraint: str
    point: Vector
    radius: float
    where: str
    cause: str
    values: tuple[float, float]
    """On the cheap model and on the fine one."""


def find_peaks(
    models: tuple[Formulation, Formulation], cheap: Evaluation, fine: Evaluation, spare: Outputs
) -> list[Peak]:
    """Those that govern a limit, one after another, until a value that can be trusted does."""
    peaks: list[Peak] = []
    for name, sides in fine.constraints.items():
        for ours, theirs in paired(cheap.constraints[name], sides):
            if not _is_demand(ours) or not _is_demand(theirs):
                continue
            here = located(models[0], name, ours.values, [cheap.outputs, spare])
            there = located(models[1], name, theirs.values, [fine.outputs])
            while here and there and len(peaks) < _MOST_PEAKS:
                theirs = _levelled(theirs, there, [peak for peak in peaks if peak.constraint == name])
                if not (peak := _singular(name, ours, theirs, here, there, fine.outputs)) or is_among(
                    peak, peaks
                ):
                    break
                peaks.append(peak)
    return peaks


def is_among(peak: Peak, others: Iterable[Peak]) -> bool:
    alike = (other for other in others if other.constraint == peak.constraint)
    return any(np.linalg.norm(other.point - peak.point) < other.radius for other in alike)


def levelled(
    formulation: Formulation, evaluation: Evaluation, peaks: Sequence[Peak], outputs: Outputs
) -> Evaluation:
    """With each peak cut down to the values around it. It steers a search, and is never a verdict."""
    constraints = dict(evaluation.constraints)
    for name in {peak.constraint for peak in peaks} & constraints.keys():
        own = [peak for peak in peaks if peak.constraint == name]
        constraints[name] = tuple(
            _levelled(side, there, own)
            if _is_demand(side) and (there := located(formulation, name, side.values, [outputs]))
            else side
            for side in constraints[name]
        )
    return replace(evaluation, constraints=constraints) if peaks else evaluation


def caveat(formulation: Formulation, peaks: Sequence[Peak]) -> Caveat:
    first = peaks[0]
    own = [peak for peak in peaks if peak.constraint == first.constraint]
    more = f", and at {len(peaks) - 1} more place{'s' * (len(peaks) > 2)}" * (len(peaks) > 1)
    output = outputs_in(formulation, first.constraint)[0]
    regions = ", ".join(f"{{near: [{_words(p.point)}], radius: {p.radius:g}}}" for p in own)
    regions = "SET" if len(own) > _MOST_NAMED else f"[{regions}]" if len(own) > 1 else regions
    cause = f"at {first.cause}" if first.cause else "as at a point load, a support or a sharp corner"
    sized = (
        "A search sizes for this mesh's peak, which another mesh would change"
        if CODE in formulation.accepted
        else f"A search adds no size for it, unless the study has `accept: [{CODE}]`"
    )
    return Caveat(
        CODE,
        f"The limit '{first.constraint}' is singular at ({_words(first.point)}), {first.where}{more}. "
        f"It rises from {first.values[0]:.4g} to {first.values[1]:.4g} with refinement and is no wider than "
        f"an element, {cause}. {sized}. Model that detail as it is "
        f"built; or check it by other means, and give the output '{output}' the key `exclude: {regions}`, "
        "or `average: LENGTH`. No simulation is repeated for those.",
    )


def _words(point: Vector) -> str:
    return ", ".join(f"{coordinate + 0.0:.6g}" for coordinate in point)


def _is_demand(side: Side) -> bool:
    return side.relation == "<=" and bool((side.limit > 0).all())


def _shares(side: Side) -> Vector:
    return np.ravel(side.values.values / side.limit)


def _highest(shares: Vector, rows: Ids, count: int) -> Vector:
    """At each place; NaN where it has no entry."""
    highest = np.full(count, np.nan)
    np.fmax.at(highest, rows, shares)
    return highest


def _singular(
    name: str, cheap: Side, fine: Side, here: Located, there: Located, outputs: Outputs
) -> Peak | None:
    (ours, our_rows), (theirs, their_rows) = here, there
    before, after = _shares(cheap), _shares(fine)
    entry = int(after.argmax())
    row, parents = their_rows[entry], nearest(here, there)
    point, (inner, outer) = theirs.points[row], _RINGS[theirs.kind]
    if after[entry] < NEAR_LIMIT or theirs.dimensions[row] < 2:  # Beam theory has no singular points.
        return None
    evidence = "with a cause" if theirs.features[row] else "anywhere"

    def steps(places: Places, size: float) -> Vector:
        return np.asarray(np.linalg.norm(places.points - point, axis=1) / size)

    away, field = steps(theirs, theirs.sizes[row]), _highest(after, their_rows, len(theirs.ids))
    ring = field[(inner <= away) & (away <= outer) & np.isfinite(field)]
    if len(ring) < 3 or after[entry] < SHARPNESS[evidence] * np.quantile(ring, 0.75):
        return None
    away = steps(ours, ours.sizes[parents[entry]])
    coarse, refined = _highest(before, our_rows, len(ours.ids)), _highest(after, parents, len(ours.ids))
    around = (inner <= away) & (away <= outer + 1) & (coarse > 0) & (refined > 0)
    earlier = float(np.nanmax(coarse[away <= max(1.0, away[parents[entry]])]))
    if not around.any() or after[entry] < RISE[evidence] * earlier * np.median(
        refined[around] / coarse[around]
    ):
        return None
    limit = float(np.broadcast_to(fine.limit, fine.values.values.shape).flat[entry])
    if theirs.features[row]:
        nodes = stored(outputs, theirs.file, "node")
        alike = nodes.points[nodes.features == theirs.features[row]]
        point = alike[np.linalg.norm(alike - point, axis=1).argmin()]
    digits = 5 - int(np.floor(np.log10(extent(theirs.points))))
    return Peak(
        name,
        point.round(digits),
        float(f"{RADIUS * theirs.sizes[row]:.2g}"),
        _where(fine.values.where(entry), theirs, row),
        FEATURES[theirs.features[row]],
        (earlier * limit, after[entry] * limit),
    )


def _where(label: str, places: Places, row: int) -> str:
    """With the smallest set that it belongs to, which is often the load's or the support's."""
    names, sizes = np.unique(places.set_names, return_counts=True)
    own = np.isin(names, places.set_names[places.set_members == places.ids[row]]) & (sizes < len(places.ids))
    return f"{label} of the verifying model" + (
        f", in {names[own][sizes[own].argmin()]}" if own.any() else ""
    )


def _levelled(side: Side, there: Located, peaks: Sequence[Peak]) -> Side:
    if not peaks:
        return side
    places, rows = there
    away = np.array([np.linalg.norm(places.points - p.point, axis=1) / p.radius for p in peaks])
    shares, outside = _shares(side), (away.min(axis=0) > 1)[rows]
    lowered = shares.copy()
    for distances in away:
        if (rim := outside & (distances <= 2)[rows]).any():
            inside = (distances <= 1)[rows]
            lowered[inside] = np.minimum(lowered[inside], shares[rim].max())
    cut = (lowered < shares).reshape(side.values.values.shape)
    values = np.where(cut, lowered.reshape(cut.shape) * side.limit, side.values.values)
    return replace(side, values=Labelled(values, side.values.axes))
