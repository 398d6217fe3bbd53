"""Sizes past which a template is refused or a solver is stopped. docs/reference/limits.md states them."""

TEMPLATE_BYTES = 100_000_000
RENDERED_CHARACTERS = 150_000_000
PLACEHOLDERS = 50_000
TEMPLATE_STEPS = 2_000_000
"""Turns of loops, and entries of lists, in filling in one template."""
LOG_BYTES = 256_000_000
"""Of stdout and stderr together."""
