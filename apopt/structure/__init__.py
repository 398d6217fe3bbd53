"""Mechanics that belongs to no solver."""
