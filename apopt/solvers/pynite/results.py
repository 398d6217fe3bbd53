"""Takes the results out of a solved PyNiteFEA model, and refuses those that are not true."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from apopt.problem.errors import InputError

Floats = NDArray[np.float64]
_MOVES, _TURNS = ("DX", "DY", "DZ"), ("RX", "RY", "RZ")
_MECHANISM = 1000
"""A displacement of this many times the model's size comes from a singular matrix, not a soft design."""
_PIECES = 8
"""A load that is not uniform is taken as uniform over each of this many pieces."""
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(2)


def results_of(model: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the adapter's outputs read, and what member checks and pictures do."""
    nodes = list(model.nodes.values())
    cases = [name for name in model.load_combos if nodes and name in nodes[0].DX]
    pairs = [
        (member, element) for member in model.members.values() for element in member.sub_members.values()
    ]
    points = np.array([[node.X, node.Y, node.Z] for node in nodes], dtype=float)
    moves = _of_nodes(nodes, _MOVES, cases)
    if (
        not any(case in model.load_combos[name].factors for name in cases for case in model.load_cases)
        and not moves.any()
    ):
        raise InputError("no load acts, so any design would pass. Put each load case in a load combination")
    _check_moves(cases, moves, float(np.linalg.norm(np.ptp(points, axis=0))))
    if model.solution == "P-Delta":
        _check_stable(model, pairs, cases)
    supports = [node for node in nodes if any(_holds(node, name) for name in _MOVES)]
    volumes = np.array([element.L() * element.section.A for _, element in pairs])
    plates = [_area(p) * p.t for p in _plates(model)]
    pieces = [_pieces(member, element, cases) for member, element in pairs]
    results = {
        "mass": volumes @ [element.material.rho for _, element in pairs]
        + sum(v * _density(model, plate) for v, plate in zip(plates, _plates(model), strict=True)),
        "volume": volumes.sum() + sum(plates),
        "cases": cases,
        "nodes": [node.name for node in nodes],
        "supports": [node.name for node in supports],
        "components": ["x", "y", "z"],
        "displacement": moves.tolist(),
        "rotation": _of_nodes(nodes, _TURNS, cases).tolist(),
        "reaction": _of_nodes(supports, ("RxnFX", "RxnFY", "RxnFZ"), cases).tolist(),
    }
    places = {node.name: place for place, node in enumerate(nodes)}
    others = [*model.springs.values(), *_plates(model)]
    corners = (getattr(other, f"{corner}_node", None) for other in others for corner in "ijmn")
    frame = {
        "cases": cases,
        "nodes": results["nodes"],
        "points": points.tolist(),
        "held": [[getattr(node, f"support_{name}") for name in _MOVES] for node in nodes],
        "attached": sorted({places[node.name] for node in (*corners, *filter(_is_sprung, nodes)) if node}),
        "names": [member.name for member, _ in pairs],
        "sets": [element.section.name for _, element in pairs],
        "ends": [[places[element.i_node.name], places[element.j_node.name]] for _, element in pairs],
        "y_axes": [element.T()[1, :3].tolist() for _, element in pairs],
        "sections": [[e.section.A, e.section.Iy, e.section.Iz] for _, e in pairs],
        "moduli": [element.material.E for _, element in pairs],
        "segments": [place for place, (spans, _) in enumerate(pieces) for _ in spans],
        "spans": [span for spans, _ in pieces for span in spans.tolist()],
        "forces": np.concatenate([forces for _, forces in pieces], axis=1).tolist() if pieces else [],
        "second_order": model.solution == "P-Delta",
        "nonlinear": _nonlinearity(model),
        "unused": [c for c in model.load_cases if not any(c in model.load_combos[n].factors for n in cases)],
        "unknown": sorted({c for n in cases for c in model.load_combos[n].factors} - set(model.load_cases)),
    }
    return results, frame


def _of_nodes(nodes: Sequence[Any], names: Sequence[str], cases: Sequence[str]) -> Floats:
    return np.array(
        [[[getattr(node, name)[case] for name in names] for node in nodes] for case in cases], float
    )


def _holds(node: Any, freedom: str) -> bool:
    return bool(getattr(node, f"support_{freedom}")) or getattr(node, f"spring_{freedom}")[0] is not None


def _is_sprung(node: Any) -> bool:
    return any(getattr(node, f"spring_{freedom}")[0] is not None for freedom in _MOVES)


def _plates(model: Any) -> list[Any]:
    return [*model.plates.values(), *model.quads.values()]


def _area(plate: Any) -> float:
    i, j, m, n = (np.array([c.X, c.Y, c.Z]) for c in (plate.i_node, plate.j_node, plate.m_node, plate.n_node))
    return float(np.linalg.norm(np.cross(m - i, n - j)) / 2)


def _density(model: Any, plate: Any) -> float:
    """A plate keeps its material's constants, but not its name."""
    alike = (
        material for material in model.materials.values() if (material.E, material.nu) == (plate.E, plate.nu)
    )
    return float(max((material.rho for material in alike), default=0.0))


def _check_moves(cases: list[str], moves: Floats, size: float) -> None:
    for case, moved in zip(cases, np.abs(moves).max(axis=(1, 2)), strict=True):
        if not moved < _MECHANISM * size:
            raise InputError(
                f"{case} moves by {moved:.3g} in a model {size:.3g} across: it is a mechanism. "
                "Look for a missing support or connection"
            )


def _check_stable(model: Any, pairs: list[tuple[Any, Any]], cases: list[str]) -> None:
    """Past the buckling load PyNite still solves, and the frame leans into the wind."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    free = np.zeros((len(model.nodes), 6), bool)
    for node in model.nodes.values():
        free[node.ID] = [
            not getattr(node, f"support_{name}") and getattr(node, f"Enforced{name}") is None
            for name in (*_MOVES, *_TURNS)
        ]
    freedoms = np.array([[6 * n.ID + i for n in (e.i_node, e.j_node) for i in range(6)] for _, e in pairs])
    places = np.repeat(freedoms, 12, axis=1).ravel(), np.tile(freedoms, 12).ravel()
    for case in cases:
        elastic = model.Ke(case, check_stability=False)
        blocks = [e.Kg(_axial_force(e, case)) * member.active[case] for member, e in pairs]
        matrix = sparse.csc_array(elastic + sparse.coo_array((np.ravel(blocks), places), elastic.shape))
        matrix = matrix[free.ravel()][:, free.ravel()]
        # Without pivoting, the signs on U's diagonal are those of the eigenvalues.
        factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        if (factors.U.diagonal() <= 0).any():
            raise InputError(f"the frame buckles under {case}, so it has no second-order solution")


def _axial_force(element: Any, case: str) -> float:
    moves = element.d(case)
    return float(element.material.E * element.section.A / element.L() * (moves[6, 0] - moves[0, 0]))


def _nonlinearity(model: Any) -> str | None:
    if model.solution == "P-Delta":
        return "a P-Delta analysis is not linear"
    if any(
        part.tension_only or part.comp_only for part in (*model.members.values(), *model.springs.values())
    ):
        return "members or springs that act one way only are not linear"
    springs = (
        getattr(node, f"spring_{name}") for node in model.nodes.values() for name in (*_MOVES, *_TURNS)
    )
    return "supports that act one way only are not linear" if any(spring[1] for spring in springs) else None


def _pieces(member: Any, element: Any, cases: list[str]) -> tuple[Floats, Floats]:
    """The element cut where its loads change, and by statics the forces at both ends of each piece."""
    length, axes = element.L(), element.T()[:3, :3]
    marks = [0.0, length, *(load[2] for load in element.PtLoads)]
    for _, first, last, start, stop, *_ in element.DistLoads:
        marks += [start, stop] if np.isclose(first, last) else np.linspace(start, stop, _PIECES + 1).tolist()
    shares = np.unique((np.array(marks) / length).clip(0, 1).round(9))
    spans = np.column_stack([shares[:-1], shares[1:]])
    x, middles = spans * length, spans.mean(axis=1, keepdims=True) * length
    combinations = [element.model.load_combos[case].factors for case in cases]
    ends = np.array([element.f(case)[:, 0] * member.active[case] for case in cases])
    forces = np.zeros((len(cases), *x.shape, 6))

    def pass_load(load: Floats, share: Any, at: Any) -> None:
        """Adds what balances a force and moment, by cases, of which this share acts before each section."""
        turning = np.zeros(load.shape)
        turning[:, 4], turning[:, 5] = -load[:, 2], load[:, 1]
        share, arm = np.broadcast_arrays(share, x - at)
        forces[...] -= share[..., None] * (load[:, None, None] - arm[..., None] * turning[:, None, None])

    def directed(direction: str, case: str) -> Floats:
        vector, axis = np.zeros(6), "xyz".index(direction[1].lower())
        start = 3 * (direction[0] == "M")
        vector[start : start + 3] = axes[:, axis] if direction[1].isupper() else np.eye(3)[axis]
        return np.outer([factors.get(case, 0.0) for factors in combinations], vector)

    pass_load(ends[:, :6], 1.0, 0.0)
    for direction, size, at, case in element.PtLoads:
        pass_load(directed(direction, case), size * (middles > at), at)
    for direction, first, last, start, stop, case, *_ in element.DistLoads:
        reach, load = (x.clip(start, stop) - start) / 2, directed(direction, case)
        for point, weight in zip(_POINTS, _WEIGHTS, strict=True) if stop > start else ():
            along = reach * (1 + point)
            pass_load(load, weight * reach * (first + (last - first) * along / (stop - start)), start + along)
    # What statics on the straight element leaves over at its far end is the axial force times its sway.
    left_over = ends[:, 10:] - forces[:, -1, 1, 4:]
    for direction, size, at, case in element.PtLoads:
        left_over += size * directed(direction, case)[:, 4:] * (at >= middles[-1, 0])
    forces[..., 4:] += left_over[:, None, None] * spans[..., None]
    return spans, forces * np.array([member.active[case] for case in cases])[:, None, None, None]
