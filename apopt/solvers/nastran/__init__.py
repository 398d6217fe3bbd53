"""Nastran decks, and the solvers that run them."""
