import functools

import pytest

from processor.formats.scanner import Scanner
from processor.formats.schemas import descriptors

_compiled = functools.cache(descriptors.from_file)


@pytest.fixture(autouse=True)
def each_proto_is_compiled_once(monkeypatch):
    monkeypatch.setattr(descriptors, "from_file", _compiled)


@pytest.fixture
def asked(monkeypatch):
    """The indexes of the records that C leaves to a library."""
    indexes, read = [], Scanner._read
    monkeypatch.setattr(Scanner, "_read", lambda *given: indexes.append(given[2]) or read(*given))
    return indexes
