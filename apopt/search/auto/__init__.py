"""`method: auto`: surrogates propose the designs that are worth a simulation. See docs/background/auto.md."""

from apopt.search.auto.handover import Auto

__all__ = ["Auto"]
