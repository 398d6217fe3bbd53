"""Real programs that tests need."""

import os

import pytest


def need(found, what):
    """Skips the test where `what` is absent, but fails it in CI, which installs everything."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found
