"""Print requests that apopt adds to a deck: a draft's, and those that every simulation is checked with."""

from collections.abc import Callable
from pathlib import Path

from apopt.solvers.calculix import printing
from apopt.solvers.calculix.deck.cards import Card, deck_text, new_cards
from apopt.solvers.calculix.deck.mass import must_work_out
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.parts import sections
from apopt.solvers.calculix.deck.steps import STATIC, Request, Step

Edit = Callable[[Card], Card]
PRINT_CARDS = ("NODEPRINT", "ELPRINT")
EMPTY_REQUESTS = (f"*NODE PRINT, NSET={printing.AUDIT_SET}", f"*EL PRINT, ELSET={printing.AUDIT_SET}")
OUTPUT_CARDS = (
    *PRINT_CARDS,
    *("NODEFILE", "ELFILE", "NODEOUTPUT", "ELEMENTOUTPUT", "OUTPUT"),
    *("CONTACTPRINT", "CONTACTFILE", "CONTACTOUTPUT", "SECTIONPRINT"),
)
"""FREQUENCY or TIME POINTS on any one of these thins the output of all."""
_EIGENVALUES = ("FREQUENCY", "BUCKLE")


def objective(model: Model) -> str:
    """Mass, unless a section that can be sized has no density."""
    sized = [section for section in model.derived(sections) if section.sizes]
    return "mass" if all(m.density for section in sized for m in section.materials) else "volume"


def for_draft(model: Model) -> list[tuple[Card, list[str]]]:
    """Lines, each with the card to put them before, by which each load case prints all that a study needs."""
    sets, definitions = {}, []
    for of in ("node", "element"):
        sets[of], lines = printing.set_of_all(model, of)
        definitions += lines
    additions, printing_began = [(model.steps[0].cards[0], definitions)], False
    for step in model.steps:
        wanted = [objective(model)] if step.number == 1 and not must_work_out(model) else []
        wanted += ["displacement", "von_mises"] if step.is_load_case else []
        lines = []
        for quantity in (quantity for quantity in wanted if not _prints_all(model, step, quantity)):
            lines += printing.request_lines(quantity, sets[printing.PRINTED[quantity].of])
        if step.kind in _EIGENVALUES and printing_began:  # Empty requests keep the modes from being printed.
            own = {card.keyword for card in step.cards}
            lines += [f"*NODE PRINT, NSET={sets['node']}"] * ("NODEPRINT" not in own)
            lines += [f"*EL PRINT, ELSET={sets['element']}"] * ("ELPRINT" not in own)
        printing_began |= step.is_load_case
        additions.append((step.cards[-1], lines))
    return additions


def with_requests(deck: Path) -> str:
    model = Model(deck)
    added = {id(card): new_cards(lines) for card, lines in for_draft(model)} if model.steps else {}
    return deck_text(new for card in model.cards for new in (*added.get(id(card), ()), card))


def _prints_all(model: Model, step: Step, quantity: str) -> bool:
    """By its own cards: those of earlier steps are cancelled by any card that is added."""
    requests = [r for r in step.asking(printing.PRINTED[quantity].key) if r.card in step.cards]
    own = [name for name in printing.printed_sets(step, quantity) if name in {r.set for r in requests}]
    if quantity in ("mass", "volume"):
        return bool(printing.disjoint_cover(model, own, None))
    return bool(own) and not len(printing.left_out(model, quantity, own, None))


def has_local_axes(model: Model, key: str) -> bool:
    """Whether CalculiX prints any of this in axes of the deck's own, or of a shell's."""
    if key != "S":
        return bool(model.all("TRANSFORM"))
    return bool(model.all("ORIENTATION")) or any(
        b.type.startswith(("S", "M3D")) and b.kind.shape for b in model.elements
    )


def covering(model: Model, step: Step, key: str, edit: Edit = lambda card: card) -> Request | None:
    """A request that prints the key for the whole model, in global axes, once its card is edited."""
    quantity = "stress" if key == "S" else "displacement"
    for request in (Request(edit(asked.card), key) for asked in step.asking(key)):
        known = model.element_sets if key == "S" else model.node_sets
        usable = request.totals != "ONLY" and (request.is_global or not has_local_axes(model, key))
        if (
            usable
            and request.set in known
            and not len(printing.left_out(model, quantity, [request.set], None))
        ):
            return request
    return None


def for_audit(model: Model, step: Step, edit: Edit) -> list[str]:
    """What a static step must print besides, for sets that no output is read from."""
    lines = []
    for key in ("U", "RF", "S") if step.kind in STATIC and len(model.element_ids()) else ():
        if not covering(model, step, key, edit):
            lines += [f"{EMPTY_REQUESTS[key == 'S']}, GLOBAL=YES", key]
    return lines


def audit_sets(model: Model) -> list[str]:
    return [
        *printing.set_lines("node", printing.AUDIT_SET, model.nodes),
        *printing.set_lines("element", printing.AUDIT_SET, model.element_ids()),
    ]
