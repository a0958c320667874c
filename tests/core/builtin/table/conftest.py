import pytest

from epiblend.builtin.table.source import TableSource


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="flu.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return str(tmp_path / name)

    return write


@pytest.fixture
def read(write):
    return lambda *lines, **options: TableSource().with_options(**options).read(write(*lines))
