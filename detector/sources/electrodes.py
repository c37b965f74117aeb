"""Read a channel's label as an electrode and its reference, however the device spells it."""

import re
import unicodedata
from functools import lru_cache

# The old 10-20 names, and CHB-MIT's zero for the letter O.
_ALIASES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "01": "O1", "02": "O2"}
# Nihon Kohden calls any input POL.
_SIGNAL_TYPE = re.compile(r"^(EEG[\s_:.-]*|POL\s+)")
_ELECTRODE = re.compile(r"[A-Z]{1,3}(\d{1,2}|Z)")
_SEPARATOR = re.compile(r"[-–−_:/\s]+")


def is_electrode(name: str) -> bool:
    """Tell a place on the head, such as ``FP1`` or ``A2``, from a word such as ``EOG``."""
    return bool(_ELECTRODE.fullmatch(name))


@lru_cache(maxsize=4096)
def split_label(label: str) -> tuple[str, str]:
    """Give ``(electrode, reference)`` in capitals, with an empty reference if none is named."""
    bare = _SIGNAL_TYPE.sub("", unicodedata.normalize("NFKC", label).upper().strip()).replace(
        ".", ""
    )
    parts = [_ALIASES.get(part, part) for part in _SEPARATOR.split(bare) if part]
    if len(parts) == 3 and parts[2].isdigit() and is_electrode(parts[1]):
        parts.pop()  # MNE numbers a repeated pair: T8-P8-0, T8-P8-1.
    return (parts[0] if parts else ""), "-".join(parts[1:])


def standard_label(label: str) -> str:
    """Spell a label the one way that the detector does: ``EEG t3-Ref`` is ``T7-REF``."""
    return "-".join(filter(None, split_label(label)))
