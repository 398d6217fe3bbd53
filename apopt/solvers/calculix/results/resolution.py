"""Signs in a stress field that the mesh cannot follow it: elements that lock, and a peak that is cut off."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, parts
from apopt.solvers.calculix.results.surface import AS_MATRIX, Sampled, thin_von_mises
from apopt.structure import stability
from apopt.structure.mesh import joined

_STEEPEST = {"shell": 0.35, "plane": 0.35, "solid": 1.0}
_STEEPEST_SHEAR = 0.15
"""How far stress may rise from an element's points to its corner. Across one solid, bending gives 73%."""
_JUMPS = {True: 0.04, False: 0.15}
"""How far it may differ from the mean with its neighbours, in linear elements and in quadratic ones."""
_SHORTFALL = 1.04
_SQUARED = np.array([1, 1, 1, 2, 2, 2])
"""Weights that make a sum of squared components the same in any axes."""


def _shell_nodes(model: Model) -> tuple[stability.Mask, Vector]:
    """Whether each node lies on a fold, and the normal of some shell there."""
    blocks = [part.corners for part in model.derived(parts) if part.kind.family in ("shell", "plane")]
    normals = np.zeros(model.points.shape)
    for block in blocks:
        normals[block] = stability.normals(model.points, block)[:, None]
    return stability.folds(model.points, blocks) if blocks else np.zeros(len(normals), bool), normals


def _likeness(part: Part) -> Vector:
    """The same for elements between which stress has no reason to jump."""
    return np.asarray(np.nan_to_num(part.extents * part.of_section("modulus")))


def jumps(model: Model, groups: list[Sampled], fields: list[Vector]) -> list[Vector]:
    """How far values at corners lie from the mean of the like elements that meet there.

    Each field is elements by faces by corners by components. Only a shell's outer faces count.
    """
    folded, normals = model.derived(_shell_nodes)
    keys, outer = [], []
    likeness = [_likeness(group.part) for group in groups]
    kinds = np.unique(np.concatenate(likeness))
    for group, field, alike in zip(groups, fields, likeness, strict=True):
        corners = group.part.corners
        key = 2 * (corners + len(folded) * np.searchsorted(kinds, alike)[:, None])[:, None]
        if field.shape[1] > 1:
            turned = (stability.normals(model.points, corners)[:, None] * normals[corners]).sum(axis=2) < 0
            key = key + np.stack([turned, ~turned], axis=1)
        keys.append(key.ravel())
        outer.append(field[:, [0, -1]] if field.shape[1] > 1 else field)
    _, inverse, counts = np.unique(joined(keys), return_inverse=True, return_counts=True)
    values = np.concatenate([field.reshape(-1, field.shape[-1]) for field in outer])
    means = np.column_stack([np.bincount(inverse, column) / counts for column in values.T])
    pieces = np.split(values - means[inverse], np.cumsum([len(key) for key in keys])[:-1])
    return [
        piece.reshape(field.shape) * ~folded[group.part.corners][:, None, :, None]
        for group, field, piece in zip(groups, outer, pieces, strict=True)
    ]


def energy(part: Part, field: Vector) -> float:
    """In proportion to the strain energy of stresses that are elements by places by six."""
    each = (field**2 @ _SQUARED).reshape(len(field), -1).mean(axis=1)
    return float(np.nansum(each * part.volumes.sum(axis=1)))


def roughness(model: Model, groups: list[Sampled]) -> tuple[float, float]:
    """The shares of the squared stress that lie in jumps between elements, and in change within them."""
    fields, owners = [group.at_corners() for group in groups], [group.part for group in groups]
    whole = sum(map(energy, owners, fields)) or 1.0
    within = [field - field.mean(axis=2, keepdims=True) for field in fields]
    return sum(map(energy, owners, jumps(model, groups, fields))) / whole, sum(
        map(energy, owners, within)
    ) / whole


def cut_off(model: Model, groups: list[Sampled], least: float) -> list[Caveat]:
    """A caveat if the highest stress in shells and solids, unless it is under `least`, may be too low."""
    groups = [group for group in groups if group.part.kind.family in _STEEPEST and group.stress.shape[1] > 1]
    fields = [thin_von_mises(group.part.kind.family, group.at_corners()) for group in groups]
    if not (peak := max((field.max() for field in fields), default=0)) > least:
        return []
    best = int(np.argmax([field.max() for field in fields]))
    part, row = groups[best].part, int(fields[best].max(axis=(1, 2)).argmax())
    own = Sampled(part[np.array([row])], groups[best].stress[[row]])
    rise = peak / (thin_von_mises(part.kind.family, own.over_points()).max() or peak) - 1
    jump = abs(jumps(model, groups, [field[..., None] for field in fields])[best][row]).max() / peak
    is_linear = part.corners.shape == part.rows.shape
    if rise > (_STEEPEST_SHEAR if _is_shear(own) else _STEEPEST[part.kind.family]):
        reason = f"stress rises by {rise:.0%} from its integration points to its corner"
    elif jump > _JUMPS[is_linear]:
        reason = f"it differs from the mean with its neighbours by {jump:.0%}"
    elif (trend := _trend_to_supports(model, groups, fields)) > _SHORTFALL * peak:
        reason = f"the stress nearby leads to {trend:.4g} at the supports"
    else:
        return []
    words = (
        f"the highest stress, {peak:.4g} in element {part.ids[row]}, may be too low, for the mesh is coarse "
        f"there: {reason}. Refine it, as `verify: {{refine: 1}}` does"
    )
    return [Caveat("coarse-mesh", words)]


def _is_shear(element: Sampled) -> bool:
    """Whether its highest stress is mostly shear, which in torsion peaks between the corners."""
    corners = element.at_corners().reshape(-1, 6)
    tensor = corners[von_mises(corners).argmax()]
    return bool(von_mises(tensor[None])[0] > 1.5 * abs(np.linalg.eigvalsh(tensor[AS_MATRIX])).max())


def _trend_to_supports(model: Model, groups: list[Sampled], fields: list[Vector]) -> float:
    """Stress at a clamp, extrapolated from the second and third elements, as for a weld's hot spot.

    A clamp disturbs the first element, and lowers its von Mises stress unless it is small.
    """
    clamped = np.asarray(model.derived(forces.held)[:, :2].all(axis=1))
    peaks = np.concatenate([field.max(axis=(1, 2)) for field in fields])
    corners = np.concatenate([g.part.corners[:, np.arange(8) % g.part.corners.shape[1]] for g in groups])
    likeness = np.concatenate([_likeness(group.part) for group in groups])
    seen = clamped[corners].any(axis=1)
    if not seen.any():
        return 0.0
    chain = [int(np.argmax(peaks * seen))]
    for _ in range(2):
        touching = np.isin(corners, corners[chain[-1]]).any(axis=1)
        if not (onward := touching & ~seen & (likeness == likeness[chain[0]])).any():
            return 0.0
        chain.append(int(np.argmax(peaks * onward)))
        seen |= np.isin(corners, corners[seen]).any(axis=1)
    first, second = np.linalg.norm(np.diff(model.points[corners[chain]].mean(axis=1), axis=0), axis=1)
    return float(peaks[chain[1]] + (peaks[chain[1]] - peaks[chain[2]]) * min(first / second, 1.0))
