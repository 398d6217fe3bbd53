"""The cards that make Abaqus write a text results file, at every increment and for the whole model."""

from pathlib import Path

from apopt.solvers.abaqus.deck import Model, Step
from apopt.solvers.calculix.deck.cards import Card
from apopt.text.encoding import read_text

_REQUESTS: tuple[tuple[str, str, dict[str, str], str], ...] = (
    ("NODEFILE", "U", {}, "*NODE FILE"),
    ("ELFILE", "S", {"POSITION": "NODES"}, "*EL FILE, POSITION=NODES"),
)
_DEFAULTS = {"FREQUENCY": "1", "GLOBAL": "YES"}


def missing(model: Model) -> list[tuple[Card, list[str]]]:
    """The lines to add, and the *END STEP that each group goes before."""
    text = any("ASCII" in card.parameters for card in model.all("FILEFORMAT"))
    found = []
    for step in model.steps:
        lines = ["*FILE FORMAT, ASCII"] * (step.number == 1 and not text)
        if step.is_load_case:
            for keyword, variable, parameters, line in _REQUESTS:
                lines += [] if _asks(step, keyword, variable, parameters) else [line, variable]
        elif step.number == 1 and not any(card.keyword == "NODEFILE" for card in step.cards):
            lines += ["*NODE FILE, LAST MODE=1", "U"]  # Without a request there is no file, and so no mesh.
        found += [(step.cards[-1], lines)] * bool(lines)
    return found


def _asks(step: Step, keyword: str, variable: str, parameters: dict[str, str]) -> bool:
    cards = (card for card in step.cards if card.keyword == keyword)
    whole = (card for card in cards if _DEFAULTS | card.parameters == _DEFAULTS | parameters)
    return any(variable in row.fields for card in whole for row in card.rows())


def with_requests(deck: Path) -> str | None:
    """The deck's text with what it lacks. An included file that holds a step is taken in."""
    model = Model(deck)
    added = {(card.file, card.line): lines for card, lines in missing(model)}
    inner = {(card.file, card.line): card.named_file() for card in model.all("INCLUDE")}

    def lines_of(name: str) -> list[str]:
        lines = []
        for number, text in enumerate(read_text(deck.parent / name).split("\n"), 1):
            other = inner.get((name, number)) if any(file != deck.name for file, _ in added) else None
            lines += [*added.get((name, number), ()), *(filter(None, lines_of(other)) if other else [text])]
        return lines

    return "\n".join(lines_of(deck.name)) if added else None
