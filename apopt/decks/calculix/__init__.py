"""CalculiX input decks."""

from apopt.decks.calculix.cards import includes
from apopt.decks.calculix.model import geometry
from apopt.decks.calculix.traps import review

__all__ = ["geometry", "includes", "review"]
