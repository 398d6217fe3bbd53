"""Signs in a stress field that the mesh cannot follow it: elements that lock, and a peak that is cut off."""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.problem.tensors import von_mises
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import Part, parts
from apopt.solvers.calculix.results.surface import AS_MATRIX, Sampled, thin_von_mises
from apopt.solvers.calculix.verified import COARSE
from apopt.structure import stability
from apopt.structure.mesh import joined, rows_of

_STEEPEST = {"shell": 0.35, "plane": 0.35, "solid": 1.0}
_STEEPEST_SHEAR = 0.15
"""How far stress may rise from an element's points to its corner. Across one solid, bending gives 73%."""
_SLIVER = 8
"""A triangle this many times as long as it is wide is held to the limit for shear."""
_JUMPS = {True: 0.04, False: 0.15}
"""How far it may differ from the mean with its neighbours, in linear elements and in quadratic ones."""
_SHORTFALL, _FAR_TREND = 1.04, 0.93
"""Over the peak: the trend towards a clamp from close by, and from farther off, where a notch has no part."""
_NEAR = 0.8
_FEWEST_IN_MEMBER, _MOST_AT_CLAMPS = 3, 0.3
"""For modes: the elements that a beam needs, and the share of other elements that may touch a clamp."""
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
    sides = np.linalg.norm(np.diff(model.points[part.corners[row, [0, 1, 2, 0]]], axis=0), axis=1)
    is_sliver = part.corners.shape[1] == 3 and sides.max() > _SLIVER * sides.min()
    if rise > (_STEEPEST_SHEAR if is_sliver else _STEEPEST[part.kind.family]):
        reason = f"stress rises by {rise:.0%} from its integration points to its corner"
    elif jump > _JUMPS[is_linear]:
        reason = f"it differs from the mean with its neighbours by {jump:.0%}"
    elif any(_is_twisted(group, field, peak) for group, field in zip(groups, fields, strict=True)):
        reason = "shear changes steeply across the elements, and peaks between their corners"
    elif trend := _trend_to_supports(model, groups, fields, peak):
        reason = f"the stress nearby leads to {trend:.4g} at the supports"
    else:
        return []
    words = (
        f"the highest stress, {peak:.4g} in element {part.ids[row]}, may be too low, for the mesh is coarse "
        f"there: {reason}. Refine it, or raise `refine` under `verify`"
    )
    return [Caveat(COARSE, words)]


def _is_twisted(group: Sampled, field: Vector, peak: float) -> bool:
    """Whether a stress near the highest is mostly shear, and well above that at its element's points."""
    highest = field.max(axis=(1, 2))
    if not (near := highest > _NEAR * peak).any():
        return False
    chosen, count = Sampled(group.part[near], group.stress[near]), int(near.sum())
    tensors = chosen.at_corners().reshape(count, -1, 6)[
        np.arange(count), field[near].reshape(count, -1).argmax(axis=1)
    ]
    is_shear = von_mises(tensors) > 1.5 * abs(np.linalg.eigvalsh(tensors[:, AS_MATRIX])).max(axis=1)
    inside = thin_von_mises(group.part.kind.family, chosen.over_points()).max(axis=(1, 2))
    return bool((is_shear & (highest[near] > (1 + _STEEPEST_SHEAR) * inside)).any())


def _trend_to_supports(model: Model, groups: list[Sampled], fields: list[Vector], peak: float) -> float:
    """Stress at a clamp as the elements beyond the first lead up to it, if that is above the peak; else zero.

    A clamp disturbs the first element, and lowers its von Mises stress unless it is small.
    """
    clamped = np.asarray(model.derived(forces.held)[:, :2].all(axis=1))
    columns = [np.arange(8) % group.part.corners.shape[1] for group in groups]
    corners = np.concatenate([g.part.corners[:, eight] for g, eight in zip(groups, columns, strict=True)])
    values = np.concatenate([f.max(axis=1)[:, eight] for f, eight in zip(fields, columns, strict=True)])
    likeness = np.concatenate([_likeness(group.part) for group in groups])
    front, seen, nodes, stresses = clamped, np.zeros(len(corners), bool), [], []
    allowed = np.ones(len(corners), bool)
    for _ in range(4):  # Rings of elements: in each, the highest stress on its near side, close to the last.
        ring = front[corners].any(axis=1) & ~seen
        candidates = values * (front[corners] & (ring & allowed)[:, None])
        if not candidates.any():
            return 0.0
        element, corner = np.unravel_index(candidates.argmax(), candidates.shape)
        nodes.append(corners[element, corner])
        stresses.append(values[element, corner])
        beside = corners[(corners == nodes[-1]).any(axis=1)]
        allowed = np.isin(corners, beside).any(axis=1) & (likeness == likeness[element])
        seen |= ring
        front = np.isin(np.arange(len(front)), corners[ring])
    away = np.linalg.norm(model.points[nodes][:, None] - model.points[clamped], axis=2).min(axis=1)
    if not (np.diff(away) > 0).all():
        return 0.0
    near, far = (
        stresses[i] + (stresses[i] - stresses[i + 1]) * away[i] / (away[i + 1] - away[i]) for i in (1, 2)
    )
    return float(near) if near > _SHORTFALL * peak and far > _FAR_TREND * peak else 0.0


def too_few_for_modes(model: Model, quantity: str) -> list[Caveat]:
    """Frequencies and buckling factors come with no stresses, so the mesh alone must tell."""
    whole, doubtful, held = 0.0, 0.0, model.derived(forces.held)
    for part in model.derived(parts):
        volumes = np.nan_to_num(part.volumes.sum(axis=1))
        if part.kind.family == "beam" and part.type != "U1":
            elements, spans = model.derived(forces.member_lengths)
            lengths = np.linalg.norm(np.diff(model.points[part.corners], axis=1)[:, 0], axis=1)
            few = spans[rows_of(elements, part.ids)] < (_FEWEST_IN_MEMBER - 0.5) * lengths
        else:
            columns = {"shell": [0, 1, 2, 3], "solid": [0, 1, 2]}.get(part.kind.family)
            few = (
                np.asarray(held[part.corners][..., columns].all(axis=2)).any(axis=1)
                if columns
                else np.zeros(len(volumes), bool)
            )
        whole, doubtful = whole + volumes.sum(), doubtful + volumes[few].sum()
    words = (
        f"there are so few elements between supports and joints that {quantity} may be 5% to 30% too high. "
        "Use more, or raise `refine` under `verify`"
    )
    return [Caveat(COARSE, words)] if doubtful > _MOST_AT_CLAMPS * whole else []
