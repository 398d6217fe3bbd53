"""A Nastran deck on a finer mesh."""
