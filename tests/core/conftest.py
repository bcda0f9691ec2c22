import pytest

from .methods import TABLES


@pytest.fixture
def only_method(monkeypatch):
    """Leave one method in its family's table, so that a test knows which search it tries."""

    def keep(family, name):
        (method,) = (each for each in TABLES[family].methods if each.name == name)
        monkeypatch.setattr(TABLES[family], "methods", (method,))

    return keep
