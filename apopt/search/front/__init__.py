"""A Pareto front by short searches of one objective, with limits on the others. See docs/tradeoffs.md."""

from apopt.search.front.search import Front

__all__ = ["Front"]
