"""Text in any encoding, as UTF-8."""

import codecs
import re

from epiblend.errors import InputError, log
from epiblend.tables.dialect import Dialect

END_OF_TEXT = "\x03"
"""A character that no decoded text holds."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]")
# What Western European text in Windows-1252 does not have: whole words beyond ASCII, the bytes
# that DOS, Mac and Japanese code pages use for letters, or a symbol inside a word.
_FOREIGN = "[^\0-\x7f\udc91-\udc97\udca0]"
_NOT_WESTERN = re.compile(
    f"(?={_FOREIGN}{{3}}).{{0,2}}[\udc80-\udcff]"
    "|[\udc81-\udc83\udc88\udc8d-\udc90\udc98\udc9d\udc9f]"
    "|[A-Za-z][\udc84-\udc87\udc89\udc8b\udc9b\udca3\udca5\udcaf\udcb3\udcb9\udcbe][a-z]"
)


def as_utf8(data: bytes, dialect: Dialect, origin: str) -> bytes:
    """The text of a file in UTF-8, without a byte-order mark."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or dialect.encoding or _unmarked_utf16(data):
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"There is no encoding '{encoding}'. Try utf-8 or cp1252.") from None
        except ValueError:
            raise InputError(
                f"{origin} is not valid {encoding} text. Save it again as CSV UTF-8."
            ) from None
    if re.search(rb"[\x01-\x08\x0e-\x19]", data[:4096]) or END_OF_TEXT.encode() in data:
        raise InputError(f"{origin} is not a text file. Save it as CSV, xlsx or parquet.")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            data = _from_code_page(data, dialect, origin).encode()
    return data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")  # DOS ends a file so.


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 > 4 * low.count(0):
            return encoding
    return None


def _from_code_page(data: bytes, dialect: Dialect, origin: str) -> str:
    """Read the bytes that are not UTF-8 as Windows-1252, if they look like it."""
    text = data.decode(errors="surrogateescape")
    # Cyrillic has whole words beyond ASCII, and Central European languages single letters.
    pages = ["cp1251", "cp1250"] if re.search(f"{_FOREIGN}{{4}}", text) else ["cp1250", "cp1251"]
    remedy = "encoding", [*pages, "another code page"], "save it as CSV UTF-8"
    if foreign := _NOT_WESTERN.search(text):
        row = text.count("\n", 0, foreign.start()) + 1
        raise dialect.ask(f"{origin}, row {row}: the text is in an unknown encoding.", *remedy)
    first = next(_STRAY.finditer(text)).start()
    text = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252"), text)
    word = re.split(r'[,;\t\r\n"]', text[max(first - 20, 0) : first])[-1]
    word += re.split(r'[,;\t\r\n"]', text[first : first + 20])[0]
    log.warning(
        f"{origin} is not UTF-8 and is read as Windows-1252, which gives {word!r}. "
        f"Is that wrong? {dialect.remedy(*remedy)}"
    )
    return text
