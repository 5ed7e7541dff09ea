"""Numbers as people type them, in text whose code page may be unknown.

Bytes that are not UTF-8 are held as lone surrogates, by Python's `surrogateescape`.
"""

import contextlib
import re

UNDECODED = re.compile("[\udc80-\udcff]")

# Left out are those whose dash or space is a likely sign in another: EUC-JP's minus is GBK's ≥, and
# Mac Roman's no-break space is a Cyrillic K.
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp950", "cp949")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = (
    _FULL_WIDTH
    | dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63"), ord("-"))
    | dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), ord(" "))
)


def as_ascii(text: str) -> str:
    """`text` with plain dashes, spaces and digits, if that leaves only ASCII, and in one way."""
    if text.isascii():
        return text
    readings = {text}
    if UNDECODED.search(text):
        for code_page in _CODE_PAGES:
            with contextlib.suppress(UnicodeError):
                readings.add(text.encode("utf-8", "surrogateescape").decode(code_page))
    plain = {own for reading in readings if (own := reading.translate(_PLAIN)).isascii()}
    return plain.pop() if len(plain) == 1 else text
