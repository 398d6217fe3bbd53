from importlib.util import find_spec

import pytest
from needs import need


@pytest.fixture(scope="session", autouse=True)
def openseespy():
    need(find_spec("openseespy"), "OpenSeesPy")
