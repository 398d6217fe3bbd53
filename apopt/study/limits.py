"""Sizes past which a study is refused. docs/reference/limits.md states them."""

FILE_BYTES = 2_000_000
NESTING = 40
VALUES = 1_000_000
"""Values in a YAML file once its aliases are expanded."""
VARIABLES = 10_000
"""Scalar design variables: a vector counts each entry."""
CHOICES = 10_000
EXPRESSION_CHARACTERS = 20_000
EXPRESSION_DEPTH = 250
ARRAY_ENTRIES = 20_000_000
"""Entries of any array that an expression makes."""
