"""Splits every element of a mesh. The old nodes stay, and each new one is interpolated from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from apopt.problem.errors import InputError
from apopt.problem.space import Vector
from apopt.structure.mesh import Ids, joined
from apopt.structure.refinement.shapes import Shape

MOST_ELEMENTS = 2_000_000
OWN_DECK = "Give a finer deck of your own, with verify: {simulator: {input: FILE}}"
"""The cure for all that cannot be refined."""


@dataclass(frozen=True)
class Block:
    """Elements of one kind, with their nodes in the order of `shape`."""

    shape: Shape
    ids: Ids
    nodes: Ids
    made_quadratic: bool
    """Whether the children of linear elements are to be quadratic."""

    @property
    def quadratic(self) -> bool:
        return self.nodes.shape[1] > len(self.shape.corners)


@dataclass(frozen=True)
class Split:
    """A block's children. The axes are parent, child and node. A first child has its parent's number."""

    parent: Block
    ids: Ids
    nodes: Ids
    corners: Vector
    """Of each child, in its parent's natural coordinates."""

    @property
    def quadratic(self) -> bool:
        return self.parent.quadratic or self.parent.made_quadratic

    def on_side(self, side: int) -> list[tuple[int, int]]:
        """The children that lie on a side of their parent, each with the side of its own that does."""
        shape = self.parent.shape
        share = shape.functions(self.corners, False)[..., list(shape.sides[side])].sum(axis=-1)
        places = np.ndindex(len(share), len(shape.sides))
        return [(child, own) for child, own in places if (share[child, list(shape.sides[own])] == 1).all()]


class Subdivision:
    """`nodes` lists the old nodes and then the new, and `weights` gives all of them from the old ones."""

    def __init__(
        self, nodes: Ids, points: Vector, blocks: Sequence[Block], halvings: int, highest: int
    ) -> None:
        """New nodes are numbered on from `highest`, and new elements on from those."""
        count = sum(len(block.ids) << (block.shape.dimension * halvings) for block in blocks)
        if count > MOST_ELEMENTS:
            raise InputError(
                f"refining would make {count:,} elements, over the limit of {MOST_ELEMENTS:,}. Lower `refine`"
            )
        self.old, last = np.unique(nodes[::-1], return_index=True)  # A node's last definition holds.
        self.nodes = self.old
        self.halvings = halvings
        patterns = [_pattern(block, halvings) for block in blocks]
        parts = [
            self._weights(block, functions) for block, (functions, _) in zip(blocks, patterns, strict=True)
        ]
        candidates = sparse.vstack([sparse.identity(len(self.old)), *parts], format="csr")
        kept, rows = _distinct(candidates, halvings)
        self.weights = candidates[kept]
        self.nodes = joined([self.old, highest + 1 + np.arange(len(kept) - len(self.old))])
        self.points: Vector = self.weights @ points[::-1][last]
        self.splits: list[Split] = []
        start, number = len(self.old), max(highest, int(self.nodes[-1])) + 1
        for block, part, (_, places) in zip(blocks, parts, patterns, strict=True):
            own = self.nodes[rows[start : start + part.shape[0]]].reshape(len(block.ids), -1)
            others = number + np.arange(len(own) * (len(places) - 1)).reshape(len(own), -1)
            ids = np.column_stack([block.ids, others])
            self.splits.append(Split(block, ids, own[:, places], block.shape.children(halvings)))
            start, number = start + part.shape[0], number + others.size
        self._places = {id: (s, i) for s in self.splits for i, id in enumerate(s.parent.ids.tolist())}

    @property
    def new(self) -> Ids:
        return self.nodes[len(self.old) :]

    def rows(self, nodes: Ids) -> Ids:
        """Where these nodes stand in `nodes` and `points`."""
        rows = np.searchsorted(self.nodes, nodes).clip(max=len(self.nodes) - 1)
        if (unknown := self.nodes[rows] != nodes).any():
            raise InputError(f"node {nodes[unknown][0]} is used, but not defined")
        return rows

    def split_of(self, element: int) -> tuple[Split, int] | None:
        """An element's block and its row there; None for one that is left as it is."""
        return self._places.get(element)

    def children(self, elements: Ids) -> Ids:
        """With the elements themselves, in ascending order."""
        return np.unique(
            joined([elements, *(s.ids[np.isin(s.parent.ids, elements)].ravel() for s in self.splits)])
        )

    def _weights(self, block: Block, functions: Vector) -> sparse.csr_matrix:
        point, node = np.nonzero(functions)
        count = len(block.ids)
        rows = np.arange(count)[:, None] * len(functions) + point
        entries = (
            np.tile(functions[point, node], count),
            (rows.ravel(), self.rows(block.nodes)[:, node].ravel()),
        )
        return sparse.csr_matrix(entries, (count * len(functions), len(self.old)))


def _pattern(block: Block, halvings: int) -> tuple[Vector, Ids]:
    """The parent's shape functions at each distinct node of its children, and each child's nodes."""
    shape = block.shape
    at = shape.functions(shape.nodes(block.quadratic or block.made_quadratic), False) @ shape.children(
        halvings
    )
    distinct, places = np.unique(at.reshape(-1, shape.dimension), axis=0, return_inverse=True)
    return shape.functions(distinct, block.quadratic), places.reshape(at.shape[:2])


def _distinct(weights: sparse.csr_matrix, halvings: int) -> tuple[Ids, Ids]:
    """The first row of each kind, in order, and for every row the place of its kind among those.

    Neighbours share a node where its weights are the same. Nodes that only coincide, as across a crack or
    a contact, stay apart. The weights are exact binary fractions, so a hash of whole numbers compares them.
    """
    whole = np.rint(weights.data * 2.0 ** (4 * (halvings + 1))).astype(np.int64)
    salts = np.random.default_rng(0).integers(-(2**63), 2**63, (weights.shape[1], 2))
    hashes = np.add.reduceat(whole[:, None] * salts[weights.indices], weights.indptr[:-1])
    _, first, kinds = np.unique(hashes, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[kinds.ravel()]
