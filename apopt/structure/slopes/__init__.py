"""A linear stiffness model of a deck, from which the slopes of its results are worked out.

The model never judges a design. docs/background/slopes.md gives the method.
"""
