"""Where the electrodes of the 10-10 system lie.

Positions are ``(x, y)`` seen from above, nose up, with the ring through Fp1, T7 and O1 at radius 1.
Models of format 2 read them, so a released position never changes.
"""

import math
import re
from functools import lru_cache

Position = tuple[float, float]

EARS = {"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10"}
_OTHER_NAMES = {**EARS, "T1": "FT9", "T2": "FT10"}
# Each row's place from front to back, and its electrodes' numbers. The midline, Z, is 0.
_ROWS = {
    "FP": (0, range(3)),
    "AF": (1, range(11)),
    "F": (2, range(11)),
    "FC": (3, range(7)),
    "FT": (3, range(7, 11)),
    "C": (4, range(7)),
    "T": (4, range(7, 11)),
    "CP": (5, range(7)),
    "TP": (5, range(7, 11)),
    "P": (6, range(11)),
    "PO": (7, range(11)),
    "O": (8, range(3)),
}
_NAME = re.compile(r"([A-Z]+?)(Z|[1-9]|10)")


@lru_cache(maxsize=1024)
def position(electrode: str) -> Position | None:
    """Place an electrode that `split_label` has spelt, or give None if it is not on the scalp."""
    name = _NAME.fullmatch(_OTHER_NAMES.get(electrode, electrode))
    if not name or name[1] not in _ROWS:
        return None
    (row, numbers), number = _ROWS[name[1]], 0 if name[2] == "Z" else int(name[2])
    if number not in numbers:
        return None
    angle, midline_y = math.radians(18 * (row + 1)), 1 - row / 4
    # 0 on the midline, 1 on the ring, and more below it.
    out = min(number, 1) if name[1] in ("FP", "O") else (number + 1) // 2 / 4
    y = out * math.cos(angle) + max(0, 1 - out) * midline_y
    return (-1 if number % 2 else 1) * out * math.sin(angle), y
