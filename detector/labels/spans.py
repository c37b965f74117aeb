"""Stretches of time, and the words that mark one as a seizure."""

import re
import unicodedata
from collections.abc import Iterable

Span = tuple[float, float]

_SEIZURE = re.compile(r"\b(sz|seiz|seizures?|ictal|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz)\b")
_DENIED = re.compile(
    r"\b(no|not|non|pre|post|inter|peri|false|pseudo) ?(an? )?(epileptic )?(sz|seiz|ictal)"
    r"|\b(sz|seizures?) free\b"
)
_FREE = re.compile(
    r"bckg|background|(no|non|not a) ?(sz|seizures?)|seizure free|inter ?ictal|false alarm"
)


def words(text: str) -> str:
    """Keep a label's words, in lower case with single spaces."""
    return " ".join(re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", text).lower()))


def names_seizure(text: str) -> bool:
    """Accept ``sz_foc_ia`` or ``Seizure 2``, but not ``post-ictal`` or ``no seizure``."""
    return bool(_SEIZURE.search(words(text))) and not _DENIED.search(words(text))


def denies_seizure(text: str) -> bool:
    """Accept ``bckg`` or ``no seizure``: signs that someone looked for seizures."""
    return bool(_FREE.fullmatch(words(text)))


def merge_spans(spans: Iterable[Span]) -> list[Span]:
    """Sort, and join what overlaps: some files mark a seizure once for each channel."""
    merged: list[Span] = []
    for onset_s, end_s in sorted(spans):
        if merged and onset_s < merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((onset_s, end_s))
    return merged
