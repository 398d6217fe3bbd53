import pytest
from reading import read_file, saved


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Saves text or bytes, and reads an output from it."""
    folder = tmp_path_factory.mktemp("résultats d'essai ")
    return lambda content, **keys: read_file(saved(folder, content), **keys)
