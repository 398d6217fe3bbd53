"""Turns the design model of a SOL 200 deck into a study, and the rest into plain analyses."""
