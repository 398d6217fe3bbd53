"""An expression that picks a node or an element by its position means another one on another mesh."""

import ast

from apopt.problem.errors import ReadError
from apopt.simulation.results import Simulation
from apopt.structure.places import Outputs, place_axis
from apopt.study.document import Document
from apopt.study.formulation import Formulation


def check_indices(
    document: Document, models: tuple[Formulation, Formulation], cheap: Outputs, fine: Outputs
) -> None:
    """Given one design's outputs on both models, raises InputError for a limit that does so."""
    for name, constraint in models[1].constraints.items():
        for node in ast.walk(constraint.tree):
            if not isinstance(node, ast.Subscript) or not isinstance(node.value, ast.Name):
                continue
            if (output := node.value.id) not in models[1].outputs:
                continue
            try:
                ours, theirs = (
                    m.output(output, Simulation(o)) for m, o in zip(models, (cheap, fine), strict=True)
                )
            except ReadError:
                continue
            if not (found := place_axis(theirs)) or ours.values.ndim != theirs.values.ndim:
                continue
            kind, axis = found
            indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
            picks = axis < len(indices) and ast.unparse(indices[axis]) != ":"
            if picks and ours.values.shape[axis] != theirs.values.shape[axis]:
                raise document.error(
                    ("constraints", name),
                    f"{ast.unparse(node)} is another {kind} there, since the mesh is another. "
                    f"Narrow the output by `set` or by `{kind}` instead",
                )
