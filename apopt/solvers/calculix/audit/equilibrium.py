"""Whether the structure carries the loads that the deck gives it.

CalculiX prints the force that the elements take at each node, but no moment. So the loads are balanced
against those forces where no support holds them, and moments on beams against the beams' section forces.
"""

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.calculix.deck import forces
from apopt.solvers.calculix.deck.elements import kind_of
from apopt.solvers.calculix.deck.loads import in_force
from apopt.solvers.calculix.deck.mass import SEGMENTS, can_work_out
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import beam_axes, parts
from apopt.solvers.calculix.results import whole
from apopt.solvers.calculix.verified import OTHERS, RESPONSE
from apopt.structure import balance
from apopt.structure.mesh import rows_of
from apopt.structure.stability import Mask

_LINKS = (
    *("EQUATION", "MPC", "RIGIDBODY", "COUPLING", "DISTRIBUTINGCOUPLING", "TIE", "CONTACTPAIR"),
    *("PRE-TENSIONSECTION", "MODELCHANGE", "SUBMODEL"),
)
"""With these, forces pass between nodes, or to the ground, by ways that are not printed."""
_ROUGH = 0.1
"""The tolerance if iterated, or for spread loads on shells and beams, whose faces lie off the nodes."""
_NEGLIGIBLE = 1e-4
"""Of the heaviest step's loads. A nonlinear step need not balance less."""
_OF_MOMENTS = 0.04


def caveats(case: whole.Case) -> list[Caveat]:
    model, step = case.model, case.step
    if step.kind != "STATIC" or any(part.type == "U1" for part in model.derived(parts)):
        return []
    found = [_loose_load(case), _resultants(case), _beam_moments(case)]
    return [Caveat(c.code, c.message, True, RESPONSE) for c in found if c][:1]


def _mentioned(model: Model) -> Mask:
    """The nodes that an element has, or that any link may: every number and set that such a card names."""
    named = [model.used_nodes]
    for card in model.all(*_LINKS, "SURFACE", "ELEMENT"):
        if card.keyword != "ELEMENT" or not kind_of(card.parameters.get("TYPE", "")).shape:
            words = {*card.parameters.values(), *(word for row in card.rows() for word in row.fields)}
            named += [model.listed(word, "node") for word in words]
    return np.isin(model.nodes, np.concatenate(named))


def _loose_load(case: whole.Case) -> Caveat | None:
    model = case.model
    loads = [load for load in model.derived(in_force)[case.step.number] if load.is_nodal and load.magnitude]
    loose = model.nodes[~model.derived(_mentioned)] if loads else model.nodes[:0]
    for load in loads if len(loose) else ():
        if len(lost := np.intersect1d(load.targets, loose)):
            words = (
                f"node {lost[0]} is loaded in step {case.step.number}, but belongs to no element, "
                "so CalculiX "
                "drops the load. Join the node to the structure, or load another"
            )
            return Caveat(balance.UNBALANCED, words)
    return None


def _heaviest(model: Model) -> float:
    static = [step for step in model.steps if step.kind == "STATIC"]
    return max(float(abs(forces.forces(model, s, s.end)).sum()) for s in static) if len(static) > 1 else 0.0


def _resultants(case: whole.Case) -> Caveat | None:
    model, step = case.model, case.step
    loads = model.derived(in_force)[step.number]
    spread = any(load.magnitude and not load.is_nodal for load in loads)
    families = {block.kind.family for block in model.elements if block.type != "MASS"}
    if families & {"solid", "other"} and families - {"solid", "other"}:
        return None  # At a node that they share, only the force of the shell or beam is printed.
    if model.all(*_LINKS) or not all(map(forces.is_known, loads)) or (spread and not can_work_out(model)):
        return None
    if not (printed := whole.increments(case.dat, model, step, "RF")):
        return None
    points = model.points if case.points is None else case.points
    taken = whole.by_row(model, *printed[-1][1:]) * (SEGMENTS if model.axisymmetric else 1)
    applied, free = forces.forces(model, step, step.end, points=points), ~model.derived(forces.held_globally)
    if model.axisymmetric:
        free[:, [0, 2]] = False
    if abs(applied * free).sum() <= _NEGLIGIBLE * model.derived(_heaviest):
        return None
    nonlinear = case.points is not None or model.all("PLASTIC", *OTHERS)
    rough = nonlinear or (spread and families & {"shell", "beam", "bar"})
    cure = "Look for a load in a direction that its elements cannot take, a mechanism, or loose *CONTROLS"
    tolerance = _ROUGH if rough else balance.TOLERANCE
    return balance.imbalance(
        f"step {step.number}", points, applied * free, -taken * free, cure, tolerance=tolerance
    )


def _beam_moments(case: whole.Case) -> Caveat | None:
    """At nodes that are given a moment, or held against some rotations only."""
    model = case.model
    if not case.beams or model.all(*_LINKS) or case.points is not None:
        return None
    applied, held = _moments(case), model.derived(forces.held)[:, 3:]
    watched = (applied.any(axis=1) | held.any(axis=1)) & ~held.all(axis=1)
    taken, near, uses = np.zeros(applied.shape), np.zeros(len(applied)), np.zeros(len(applied))
    for group, along in case.beams if watched.any() else ():
        assert group.section is not None
        if not (group.section.card.number("OFFSET1", 0) or group.section.card.number("OFFSET2", 0)):
            ends, moments = group.part.corners, along[:, [0, -1], 3:] * np.array([-1, 1])[:, None]
            np.add.at(
                taken, ends, np.einsum("eka,ekai->eki", moments, beam_axes(group.part, np.array([-1.0, 1])))
            )
            np.maximum.at(near, ends, np.linalg.norm(along[..., 3:], axis=2).max(axis=1)[:, None])
            np.add.at(uses, ends, 1)
    watched &= (uses > 0) & (
        uses == sum(np.bincount(p.rows.ravel(), minlength=len(uses)) for p in model.derived(parts))
    )
    taken = np.einsum("nij,nj->ni", model.derived(forces.node_axes), taken)
    spread = any(not load.is_nodal for load in model.derived(in_force)[case.step.number])
    slack = (
        _OF_MOMENTS * near * (10 if spread else 1)
        + _OF_MOMENTS * abs(applied).max(axis=1)
        + 1e-3 * near.max()
    )
    excess = abs(taken - applied) * ~held * watched[:, None] - slack[:, None]
    if excess.max() <= 0 or not applied.any():
        return None
    node, axis = np.unravel_index(excess.argmax(), excess.shape)
    words = (
        f"step {case.step.number} is out of balance: node {model.nodes[node]} is given a moment of "
        f"{applied[node, axis]:.4g} in direction {axis + 4}, and its beams carry {taken[node, axis]:.4g}. "
        "CalculiX misapplies moments to beams that lie askew. Apply a pair of forces in its place"
    )
    return Caveat(balance.UNBALANCED, words)


def _moments(case: whole.Case) -> Vector:
    """Nodes by their own directions 4 to 6."""
    model, found = case.model, np.zeros(case.model.points.shape)
    for load in model.derived(in_force)[case.step.number]:
        if load.is_nodal and 4 <= (direction := int(load.row.number(1))) <= 6:
            rows = rows_of(model.nodes, load.targets)
            np.add.at(found[:, direction - 4], rows[rows >= 0], forces.strength(model, load, case.step.end))
    return found
