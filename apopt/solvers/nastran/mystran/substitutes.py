"""Elements that MYSTRAN lacks, written as those that it has: a CBEAM as a CBAR, and an RBAR as an RBE2."""

from collections.abc import Iterator

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.problem.space import Vector
from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.deck.sections import dimension_count, stations
from apopt.solvers.nastran.mystran.mending import Edits, Value, bar_fields

CARDS = ("CBEAM", "RBAR")
_SYMMETRIC = ("ROD", "TUBE", "TUBE2", "BAR", "BOX", "I1", "H", "CROSS", "HEXA")
"""A beam lies along its shear centre and a bar along its centroid, which in these are the same."""
_ALL = set("123456")


def lacking(model: Model, name: str) -> Card | None:
    """The first of these cards that no other can stand for."""
    if name == "RBAR":
        return next((card for card in model.all(name) if not _rigid(card)), None)
    usable = {number for number, card in model.numbered("PBEAM", "PBEAML").items() if _is_a_bar(card)}
    defaults = model.deck.starts("BEAMOR")
    return next(
        (c for c in model.all(name) if defaults or (c.integer(1) or c.integer(0)) not in usable), None
    )


def substitute(model: Model, edits: Edits) -> None:
    for card in model.all("RBAR"):
        if fields := _rigid(card):
            edits.add("RBE2", *fields)
    if not model.all("CBEAM") or lacking(model, "CBEAM"):
        return
    for card in model.all("CBEAM"):
        edits.add("CBAR", *card.fields[:7], "", *card.fields[8:16])
    for card in filter(_is_a_bar, model.all("PBEAM", "PBEAML")):
        edits.add("PBAR", *(_stated(card) if card.name == "PBEAM" else bar_fields(card)))


def tapered(model: Model) -> Iterator[Caveat]:
    for card in model.all("PBEAM") if model.all("CBEAM") else ():
        if np.ptp(sections := _sections(card)[1], axis=0).any():
            words = f"PBEAM {card.text(0)} tapers, and MYSTRAN has only a bar with its mean section"
            yield Caveat(
                "tapered-beam", f"{words}. Check the result with shorter beams, or `adapter: nastran`"
            )
            if np.ptp(sections[:, :4], axis=0).any():
                stresses = ("stress", "von_mises", "axial_stress")
                yield Caveat("tapered-beam", f"{words}, so its stress is wrong. Use CBAR", True, stresses)
            return


def _rigid(card: Card) -> list[Value] | None:
    """An RBAR whose one end holds all six independent freedoms, and which does not expand with heat."""
    for own, other in ((0, 1), (1, 0)):
        if set(card.text(3 + own)) == _ALL and not card.integer(3 + other) and not card.number(7):
            return [
                card.fields[0],
                card.fields[1 + own],
                card.integer(5 + other) or 123456,
                card.fields[1 + other],
            ]
    return None


def _last_lines(card: Card) -> int:
    """Where a PBEAM's shear factors stand, with its warping and the places of its axes after them."""
    last = next(reversed(stations(card)), None)
    return 16 if last is None else last + (16 if card.text(last) == "YES" else 8)


def _is_a_bar(card: Card) -> bool:
    if card.name == "PBEAM":
        return not any(map(card.number, range(_last_lines(card) + 6, len(card.fields))))
    even_i = card.text(3) == "I" and (card.number(9), card.number(12)) == (card.number(10), card.number(13))
    return (card.text(3) in _SYMMETRIC or even_i) and all(
        card.number(start + 2 + i) in (0, card.number(8 + i))
        for start in stations(card)
        for i in range(dimension_count(card) + 1)
    )


def _sections(card: Card) -> tuple[Vector, Vector]:
    """A PBEAM's stations, and A, I1, I2, I12, J and NSM at each. A blank lies between its ends' values."""
    starts = {0.0: 2} | {card.number(start + 1) or 1.0: start + 2 for start in stations(card)}
    places = np.array(sorted(starts.keys() | {1.0}))
    columns = []
    for i in range(6):
        given = {0.0: card.number(2 + i), 1.0: card.number(2 + i)}
        given |= {place: card.number(start + i) for place, start in starts.items() if card.text(start + i)}
        columns.append(np.interp(places, sorted(given), [given[place] for place in sorted(given)]))
    return places, np.column_stack(columns)


def _stated(card: Card) -> list[Value]:
    """A PBEAM's shear factors are 1 where blank. A PBAR with a product of inertia can have none."""
    places, sections = _sections(card)
    area, i1, i2, i12, j, added = map(float, np.diff(places) @ (sections[1:] + sections[:-1]) / 2)
    points = [0.0 if 8 in stations(card) else card.number(index) for index in range(8, 16)]
    shear = [card.number(i) if card.text(i) else 1.0 for i in (_last_lines(card), _last_lines(card) + 1)]
    return [*card.fields[:2], area, i1, i2, j, added, "", *points, *(k * (not i12) for k in shear), i12]
