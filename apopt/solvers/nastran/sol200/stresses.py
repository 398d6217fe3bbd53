"""A DRESP1 of stress, as outputs."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from apopt.solvers.nastran.deck.cards import Card
from apopt.solvers.nastran.deck.model import Model
from apopt.solvers.nastran.sol200.cards import fault, listed
from apopt.solvers.nastran.sol200.items import items, output_keys, ply_items

_SHELLS = ("CQUAD4", "CTRIA3", "CQUAD8", "CTRIA6", "CQUADR", "CTRIAR")
_ELEMENTS = {
    "PROD": ("CROD",),
    "PTUBE": ("CTUBE",),
    "PSHEAR": ("CSHEAR",),
    **dict.fromkeys(("PBAR", "PBARL"), ("CBAR",)),
    **dict.fromkeys(("PBEAM", "PBEAML"), ("CBEAM",)),
    **dict.fromkeys(("PSHELL", "PCOMP"), _SHELLS),
    "PSOLID": ("CHEXA", "CPENTA", "CTETRA"),
}
_ALL_ELEMENTS = ("CONROD", *dict.fromkeys(card for cards in _ELEMENTS.values() for card in cards))
_AT_CORNERS = ("CORNER", "BILIN", "CUBIC", "SGAGE")


def stress_outputs(model: Model, card: Card, numbers: list[int]) -> Iterator[tuple[str, str, list[int]]]:
    """The adapter's output, its keys and its elements. There are several if the code means several things."""
    by_element = card.text(3) in ("ELEM", "CONROD")
    if not by_element and card.text(3) not in _ELEMENTS:
        raise fault(
            card, f"is of {card.text(3)}, which is not converted. These are: ELEM, {', '.join(_ELEMENTS)}"
        )
    groups: dict[tuple[str, str], list[int]] = defaultdict(list)
    used: set[int] = set()
    for name in _ALL_ELEMENTS if by_element else _ELEMENTS[card.text(3)]:
        ids = model.element_ids(name)
        owners = ids if by_element else model.deck.column(name, 1, int)
        owners = np.where(owners > 0, owners, ids)
        if (chosen := np.isin(owners, numbers)).any():
            groups[_item(model, card, name)] += ids[chosen].tolist()
            used |= set(owners[chosen].tolist())
    spare = set() if by_element else {own.integer(0) for own in model.all(card.text(3))}
    if unknown := set(numbers) - used - (spare if used else set()):
        kind = "element" if by_element else card.text(3)
        raise fault(card, f"lists {kind} {min(unknown)}, which the model's stressed elements lack")
    for item, elements in groups.items():
        source, keys = output_keys(*item)
        whole = not by_element and len(groups) == 1
        keys += f"property: {listed(sorted(used))}" if whole else f"element: {listed(sorted(elements))}"
        yield source, keys, sorted(elements)


def _item(model: Model, card: Card, element: str) -> tuple[str, str]:
    words = {word for command in model.control.commands if command.key == "STRE" for word in command.words}
    at_corners, code = bool(words & set(_AT_CORNERS)), card.integer(5)
    of_plies = card.text(2) == "CSTRESS"
    if card.text(3) == "PCOMP" and not of_plies:
        raise fault(card, "is the smeared STRESS of a PCOMP, which is not converted. Use CSTRESS")
    if not of_plies and element == "CQUAD4" and at_corners and code in (9, 17):
        raise fault(
            card,
            f"has item {code}, which is von Mises stress where STRESS asks for no corners, and the major "
            f"principal stress where it does, as here. For von Mises, write {code + 2} or STRESS(CENTER)",
        )
    known = ply_items(card.integer(6) or 1) if of_plies else items(element, at_corners)
    if not (item := known.get(code)):
        raise fault(card, f"has item {card.text(5) or '(blank)'} of a {element}, which is not converted")
    if item[0] == "von_mises" and words & {"MAXS", "SHEAR"}:
        return "max_shear" if element in _SHELLS else "octahedral", item[1]
    return item
