"""Components that are not in the axes that a user would take them to be in."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.nastran.deck.elements import SHELLS, blocks, unit
from apopt.solvers.nastran.deck.model import Model
from apopt.structure.mesh import Ids
from apopt.structure.stability import normals

_PARALLEL = np.cos(np.radians(5))


def local_axes(model: Model) -> Iterator[Caveat]:
    """For `stress`. Those of a ply are along its fibres, as anyone expects."""
    for block in blocks(model, *SHELLS, "CSHEAR"):
        xyz = model.points[block.corners]
        along, upright = unit(xyz[:, 1] - xyz[:, 0])[:, 0], normals(model.points, block.corners)[:, 2]
        if (turned := (np.minimum(abs(along), abs(upright)) < _PARALLEL) & ~block.uses("PCOMP")).any():
            yield Caveat(
                "local-axes",
                f"the components of `stress` are in each element's own axes, and those of {block.card} "
                f"{block.ids[turned][0]} are not the basic x and y. Limit `von_mises`, which has no axes",
            )


def turned_nodes(model: Model, nodes: Ids | None) -> Iterator[Caveat]:
    """For one component of a result at these nodes, or at all."""
    turned = model.nodes[np.einsum("nii->ni", model.node_axes).min(axis=1) < _PARALLEL]
    if len(turned := turned if nodes is None else np.intersect1d(turned, nodes)):
        yield Caveat(
            "local-axes",
            f"the x, y and z of node {turned[0]} are those of its own output system, CD. Give the output "
            "`axes: basic`, or `axes: node` if that is what you mean",
        )
