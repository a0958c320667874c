import pytest

from epiblend import Registry


@pytest.fixture
def read(tmp_path):
    """Reads `text`, or a folder of the files in a dictionary."""

    def read(name, text, **options):
        for file, content in (text if isinstance(text, dict) else {"data.csv": text}).items():
            lines = [line.strip() for line in content.strip().splitlines()]
            (tmp_path / file).write_text("\n".join(lines), encoding="utf-8")
        return Registry().get("source", name).with_options(**options).read(str(tmp_path))

    return read
