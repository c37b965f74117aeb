"""Stretches of time, as ``(onset_s, end_s)``."""

from collections.abc import Iterable

Span = tuple[float, float]


def merge_spans(spans: Iterable[Span], *, touching: bool = False) -> list[Span]:
    """Sort, and join what overlaps: some files mark a seizure once for each channel."""
    merged: list[Span] = []
    for onset_s, end_s in sorted(spans):
        if merged and (onset_s < merged[-1][1] or (touching and onset_s == merged[-1][1])):
            merged[-1] = merged[-1][0], max(merged[-1][1], end_s)
        else:
            merged.append((onset_s, end_s))
    return merged


def subtract_spans(spans: Iterable[Span], removed: Iterable[Span]) -> list[Span]:
    """Give the parts of ``spans`` that nothing in ``removed`` covers."""
    cuts, left = merge_spans(removed), []
    for onset_s, end_s in merge_spans(spans):
        for cut_onset_s, cut_end_s in cuts:
            if cut_onset_s < end_s and cut_end_s > onset_s:
                left.append((onset_s, cut_onset_s))
                onset_s = cut_end_s
        left.append((onset_s, end_s))
    return [(onset_s, end_s) for onset_s, end_s in left if end_s > onset_s]
