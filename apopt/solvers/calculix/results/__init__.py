"""CalculiX's .dat and .frd files."""
