"""When failures in a row mean a broken simulator rather than a bad corner of the design space."""

FIRST_FAILURES = 8
"""The streak that stops a run in which nothing has worked yet."""
LATER_FAILURES = 20
"""The streak that stops a run after something has."""
