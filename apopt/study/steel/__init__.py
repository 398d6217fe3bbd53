"""A study's catalogs, load combinations and members."""
