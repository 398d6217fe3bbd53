"""Outputs from what any Nastran printed. Each solver only finds the tables in its own file."""
