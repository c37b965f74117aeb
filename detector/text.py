"""Text from devices and users: decode it, and keep it harmless in a message."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

_CODE_PAGES = (
    *(f"cp{number}" for number in (*range(1250, 1259), 437, 850, 852, 866, 874, 932, 949, 950)),
    *("gbk", "euc_jp", "koi8_r", "iso8859_2", "iso8859_15", "mac_roman"),
)


def decode(raw: bytes) -> str:
    """Read UTF-8, or else Latin-1, which older devices write and which cannot fail."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def decode_file(raw: bytes) -> str:
    """Read UTF-8, or else Windows-1252, which spreadsheets write. Unused bytes stay distinct."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "backslashreplace")


def printable(text: str) -> str:
    """Make one line with nothing in it that a terminal would obey."""
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    return " ".join(text.split())


@lru_cache(maxsize=2048)
def misreadings(text: str) -> frozenset[str]:
    """Give what decoding makes of ``text`` once it has been saved in each legacy code page.

    A file does not say which code page it is in, but a name that is known can be found in any.
    """
    found: set[str] = set()
    for code_page in () if text.isascii() else _CODE_PAGES:
        with suppress(UnicodeEncodeError):
            raw = text.encode(code_page)
            found.update((printable(decode(raw)), printable(decode_file(raw))))
    with suppress(UnicodeEncodeError):
        # The other way about: ``text`` was UTF-8 but for a stray byte, and all of it got misread.
        mended = text.encode("cp1252").decode(errors="surrogateescape")
        found.add(re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), mended))
    return frozenset(found)


def listing(names: Sequence[str], most: int = 40) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(printable(name) or "(blank)" for name in names[:most]) + rest
