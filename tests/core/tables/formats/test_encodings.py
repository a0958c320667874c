"""Code pages."""

import pytest

from epiblend import InputError
from epiblend.builtin.table.source import TableSource
from epiblend.tables import read_table


@pytest.mark.parametrize(
    ("word", "encoding"),
    [("Київ", "cp1251"), ("Łódź", "cp1250"), ("東京都", "cp932"), ("Liège Orléans", "cp850")],
)
def test_other_code_pages_need_the_option(word, encoding):
    content = f"location,n\n{word},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"row 2: .* --set table\.encoding="):
        TableSource().table(content)
    assert read_table(content, encoding=encoding).text("location").tolist() == [word]
