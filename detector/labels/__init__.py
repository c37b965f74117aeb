"""The seizures that are marked for a recording, wherever its data set keeps them."""

from pathlib import Path

from detector.labels.chbmit import read_summary
from detector.labels.edf_plus import read_edf_seizures
from detector.labels.spans import Span, merge_spans
from detector.labels.szcore import events_name, read_events

__all__ = ["Span", "read_seizures"]


def read_seizures(edf_path: Path | str) -> list[Span] | None:
    """Give a recording's ``(onset_s, end_s)`` in order, or None if nothing labels it.

    An ``_events.tsv`` beside it comes first, then a CHB-MIT summary that lists it, then its own
    annotations. An empty list means that it is labelled as free of seizures.
    """
    path = Path(edf_path)
    events = path.with_name(events_name(path))
    if events.exists() and (spans := read_events(events)) is not None:
        return merge_spans(spans)
    for summary in sorted(path.parent.glob("[!.]*-summary.txt")):
        spans = read_summary(summary).get(path.name.lower())
        if spans is not None:
            return merge_spans(spans)
    spans = read_edf_seizures(path)
    return None if spans is None else merge_spans(spans)
