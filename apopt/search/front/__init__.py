"""A Pareto front by short searches of one objective, limiting the others. See docs/background/turns.md."""

from apopt.search.front.search import Front

__all__ = ["Front"]
