"""Checks of a finished simulation's physics."""
