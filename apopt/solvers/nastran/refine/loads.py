"""Loads and temperatures on the finer mesh."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.refine.mesh import Fields, FineMesh
from apopt.solvers.nastran.refine.supports import listed
from apopt.structure.refinement.subdivision import OWN_DECK, Split


def is_spread(card: Card) -> bool:
    """A load in other axes than the basic ones stays at its node."""
    return card.name in ("FORCE", "MOMENT") and not card.integer(2)


def nodal_loads(fine: FineMesh) -> Iterator[Fields]:
    groups: dict[tuple[str, int], list[Card]] = defaultdict(list)
    for card in filter(is_spread, fine.model.all("FORCE", "MOMENT")):
        groups[card.name, card.integer(0)].append(card)
    for (name, number), cards in groups.items():
        nodes = np.array([card.integer(1) for card in cards])
        vectors = np.array([[card.number(3) * card.number(i) for i in (4, 5, 6)] for card in cards])
        totals: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0, 0.0])
        for axis, sizes in enumerate(vectors.T):
            if sizes.any():
                for node, size in zip(
                    *fine.transfer.spread(nodes[sizes != 0], sizes[sizes != 0]), strict=True
                ):
                    totals[int(node)][axis] = float(size)
        yield from ([name, number, node, 0, 1.0, *vector] for node, vector in totals.items() if any(vector))
        if not totals:
            yield [name, *cards[0].fields]


def temperatures(fine: FineMesh) -> Iterator[Fields]:
    """Those of the new nodes. A node with no TEMP card has its set's TEMPD."""
    mesh, given = fine.mesh, defaultdict[int, dict[int, float]](dict)
    for card in fine.model.all("TEMP"):
        given[card.integer(0)] |= {card.integer(i): card.number(i + 1) for i in (1, 3, 5) if card.text(i)}
    defaults = {
        c.integer(i): c.number(i + 1) for c in fine.model.all("TEMPD") for i in (0, 2, 4, 6) if c.text(i)
    }
    for number, own in given.items():
        field = np.array([own.get(node, defaults.get(number, np.nan)) for node in mesh.old.tolist()])
        new = fine.transfer.touching(np.array(list(own)))
        pairs = zip(new.tolist(), fine.transfer.interpolated(field, new).tolist(), strict=True)
        yield from (["TEMP", number, node, value] for node, value in pairs if np.isfinite(value))


def uniform_pressure(fine: FineMesh, card: Card) -> Iterator[Fields]:
    elements = fine.mesh.children(np.intersect1d(listed(card, 2), fine.model.element_ids()))
    return (["PLOAD2", *card.fields[:2], element] for element in elements.tolist())


def shell_temperature(fine: FineMesh, card: Card) -> Iterator[Fields]:
    elements = fine.mesh.children(
        np.intersect1d([card.integer(1), *listed(card, 8)], fine.model.element_ids())
    )
    return (["TEMPP1", card.text(0), element, *card.fields[2:6]] for element in elements.tolist())


def pressure(fine: FineMesh, card: Card) -> Iterator[Fields]:
    """A PLOAD4, whose corners may each have their own."""
    if card.text(12) == "LINE":
        raise InputError(f"{card.place}: a PLOAD4 on an edge cannot be carried to a finer mesh. {OWN_DECK}")
    sizes = np.array([card.number(i if card.text(i) else 2) for i in (2, 3, 4, 5)])
    last = card.integer(7 if card.text(6) == "THRU" else 1)
    for split, row in filter(None, map(fine.mesh.split_of, range(card.integer(1), last + 1))):
        shape = split.parent.shape
        if shape.dimension == 3:
            yield from _on_solid(card, split, row, sizes)
        elif shape.dimension == 2:
            corners = shape.functions(split.corners, False) @ sizes[: len(shape.corners)]
            for child, own in zip(split.ids[row].tolist(), corners.tolist(), strict=True):
                yield ["PLOAD4", card.text(0), child, *[*own, ""][:4], "", "", *card.fields[8:]]


def _on_solid(card: Card, split: Split, row: int, sizes: np.ndarray) -> Iterator[Fields]:
    """The face is named by a corner and the one across it; of a tetrahedron, by the corner that it lacks."""
    shape, nodes = split.parent.shape, split.parent.nodes[row]
    first, second = card.integer(6), card.integer(7)
    is_tetra = shape.name == "tetra"
    sides = [
        side
        for side, face in enumerate(shape.faces)
        if first in nodes[list(face)]
        and (
            second not in nodes[list(face)]
            if is_tetra
            else second in nodes[list(face)]
            if second
            else len(face) == 3
        )
    ]
    given = sizes[: len(shape.faces[sides[0]])] if len(sides) == 1 else sizes
    if len(sides) != 1 or np.ptp(given):
        words = "a PLOAD4 on a solid is carried to a finer mesh only if it is even, and names one face"
        raise InputError(f"{card.place}: {words}. {OWN_DECK}")
    for child, side in split.on_side(sides[0]):
        corners, face = split.nodes[row, child].tolist(), shape.faces[side]
        other = corners[6 - sum(face)] if is_tetra else corners[face[2]] if len(face) == 4 else ""
        named = [corners[face[0]], other]
        yield [
            "PLOAD4",
            card.text(0),
            int(split.ids[row, child]),
            *card.fields[2:6],
            *named,
            *card.fields[8:],
        ]


def bar_load(fine: FineMesh, card: Card) -> Iterator[Fields]:
    """A PLOAD1: each child gets the stretch of it, or the point, that falls on it."""
    if not (found := fine.mesh.split_of(card.integer(1))):
        yield [card.name, *card.fields]
        return
    split, row = found
    ends = fine.mesh.points[fine.mesh.rows(split.parent.nodes[row])]
    length = float(np.linalg.norm(ends[1] - ends[0])) if card.text(3).startswith("LE") else 1.0
    start, stop = card.number(4) / length, card.number(6 if card.text(6) else 4) / length
    scale = "FRPR" if card.text(3).endswith("PR") else "FR"
    for child, (low, high) in zip(
        split.ids[row].tolist(), ((split.corners[..., 0] + 1) / 2).tolist(), strict=True
    ):
        head: Fields = ["PLOAD1", card.text(0), child, card.text(2), scale]
        if start == stop and (low <= start < high or start >= high == 1):
            yield [*head, min((start - low) / (high - low), 1.0), card.number(5)]
        elif (a := max(start, low)) < (b := min(stop, high)):
            sizes = np.interp([a, b], [start, stop], [card.number(5), card.number(7)]).tolist()
            yield [*head, (a - low) / (high - low), sizes[0], (b - low) / (high - low), sizes[1]]
