"""A CalculiX deck on a finer mesh."""
