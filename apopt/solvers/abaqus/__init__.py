"""Abaqus/Standard: its decks, its text results file and its printed eigenvalues."""
