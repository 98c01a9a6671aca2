import pytest

import mzd


@pytest.fixture
def read(tmp_path):
    """Reads tables that are given as the contents of their files."""

    def read(nodes=None, loads=None, distances=None, **options):
        sources = []
        for name, content in (("nodes", nodes), ("loads", loads), ("distances", distances)):
            if isinstance(content, str | bytes):
                path = tmp_path / f"{name}.csv"
                path.write_bytes(content.encode() if isinstance(content, str) else content)
                content = path
            sources.append(content)
        return mzd.read_tables(*sources, **options)

    return read
