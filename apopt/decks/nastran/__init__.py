"""Nastran input decks, as MYSTRAN reads them."""

from apopt.decks.nastran.cards import includes
from apopt.decks.nastran.model import geometry
from apopt.decks.nastran.traps import review

__all__ = ["geometry", "includes", "review"]
