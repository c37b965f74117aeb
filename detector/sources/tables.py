"""Small text files and tables, as editors and spreadsheets on any system save them."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from detector.errors import InputError
from detector.sources.limits import MAX_TEXT_BYTES
from detector.sources.opening import open_binary
from detector.text import decode_file

Row = tuple[int, list[str]]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    if len(raw) > 1 and (raw[0] == 0) != (raw[1] == 0):
        return "utf-16-le" if raw[0] else "utf-16-be"
    return None


def read_text(path: Path) -> str:
    """Read a file in whichever encoding it shows, with every line ending as a newline."""
    with open_binary(path) as file:
        raw = file.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"larger than the limit of {MAX_TEXT_BYTES >> 20} MiB for a text file")
    encoding = _wide_encoding(raw)
    # Line by line, since a line pasted in from elsewhere may be in another encoding.
    lines = map(decode_file, raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True))
    text = raw.decode(encoding, "replace") if encoding else "".join(lines)
    if "\0" in text:
        raise InputError("not a text file; save it as CSV or tab-separated text")
    return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def is_comment(cells: list[str]) -> bool:
    """Tell a remark from a row that starts with a spreadsheet's error, such as ``#VALUE!``."""
    first, *rest = cells
    return first.startswith("#") and not any(rest) and not re.match(r"#[A-Z/#\d]{3}", first)


def readings(text: str, delimiters: str = "\t;,|") -> Iterator[tuple[str, list[Row]]]:
    """Split a table by each delimiter in turn, for the caller to take the reading that fits.

    A reading has the delimiter, and the rows that are not blank, as a line number and cells.
    """
    for delimiter in delimiters:
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        yield delimiter, [(line, cells) for line, cells in rows if any(cells)]
