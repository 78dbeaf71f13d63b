from pathlib import Path

import pytest

from scfgc.seqio.read import read


@pytest.fixture
def saved(tmp_path):
    """Puts text or bytes in a file, whose name says nothing of its format."""

    def save(content):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def parsed(saved):
    """The (name, sequence, structure) of each record in a text."""
    return lambda content, **options: [
        (record.name, record.sequence, record.structure)
        for record in read(saved(content), **options)
    ]


@pytest.fixture
def data():
    folder = Path(__file__).parents[3] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs ../shared/data")
    return folder
