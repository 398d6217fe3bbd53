"""What apopt knows of solvers' input decks: their includes, traps, geometry and sizes.

Each dialect is a package with `includes(deck)`, `review(deck, outputs)` and `geometry(deck)`.
"""
