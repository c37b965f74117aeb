"""Times in a table of labels, whichever mark the table uses for decimals."""

import math
import re
from collections.abc import Iterable

from detector.errors import InputError

_GROUPED = re.compile(r"([1-9]\d{0,2})([.,])(\d{3})")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)


def shows_decimal_comma(cells: Iterable[str]) -> bool:
    """Whether some number has a comma that cannot be there to group thousands."""
    return any(
        "," in cell and _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells
    )


def parse_seconds(cell: str, line: int, *, decimal_comma: bool = False) -> float:
    """Read a time. ``decimal_comma`` says that the rest of its file writes decimals so."""
    if (grouped := _GROUPED.fullmatch(cell)) and (grouped[2] == ",") != decimal_comma:
        whole, mark, rest = grouped.groups()
        raise InputError(
            f"line {line}: the {mark!r} in {cell!r} may mark decimals or thousands; "
            f"write {whole}{'.' if mark == ',' else ','}{rest} or {whole}{rest}"
        )
    if _NUMBER.fullmatch(cell) and math.isfinite(seconds := float(cell.replace(",", "."))):
        return seconds
    raise InputError(f"line {line}: {cell[:40]!r} is not a time; write plain seconds, like 1234.5")
