import pytest


@pytest.fixture
def conf(tmp_path):
    """Writes a file in a config folder, and returns the folder."""

    def write(name, text, encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path

    return write
