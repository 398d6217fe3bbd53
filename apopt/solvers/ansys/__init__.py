"""Ansys Mechanical APDL: its scripts, and the listings in its output file."""
