from pathlib import Path

import pytest

from ..support import run


@pytest.fixture
def enhance(folder, capsys):
    """Runs a command line, on `content` stored under its first name, and returns what it said."""

    def enhance(line, content=None, status=0):
        if content is not None:
            Path(next(word for word in line.split() if "." in word)).write_bytes(content)
        done = run(line)
        said = capsys.readouterr().err
        assert done == status and len(said.splitlines()) <= 1, said
        return said

    return enhance
