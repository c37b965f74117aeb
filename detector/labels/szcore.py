"""Write ``_events.tsv`` files that SzCORE's tools read, and that say what a person has reviewed.

Those tools stop at any eventType but theirs, and pass over columns that they do not know. So the
review has a column of its own, and the format's version another.
"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from detector.events import Event
from detector.labels.knowledge import Labels
from detector.labels.spans import Span, subtract_spans
from detector.sources.names import table_name

FORMAT_VERSION = 1
SZCORE_COLUMNS = (
    *("onset", "duration", "eventType", "confidence"),
    *("channels", "dateTime", "recordingDuration"),
)
REVIEW_COLUMN, VERSION_COLUMN = "review", "seizureDetectorFormat"
REVIEWED, REJECTED, UNREVIEWED = "reviewed", "rejected", "unreviewed"

# The span, eventType, review, confidence and channels.
_Row = tuple[Span, str, str, str, str]


def events_name(path: Path | str) -> str:
    """Name a recording's events file: ``x_eeg.edf`` and ``x.edf`` both give ``x_events.tsv``."""
    return table_name(path, "events")


def format_alarms(events: Sequence[Event], duration_s: float) -> str:
    """Write the detector's alarms, unreviewed. As in SzCORE, none makes one row of background."""
    rows: list[_Row] = [
        (
            (event.onset_s, duration_s if event.end_s is None else event.end_s),
            "sz",
            UNREVIEWED,
            f"{event.confidence:.2f}",
            ",".join(event.channels) or "n/a",
        )
        for event in events
    ]
    return _format(rows or [((0, duration_s), "bckg", UNREVIEWED, "n/a", "n/a")], duration_s, None)


def format_labels(labels: Labels, start_time: datetime | None = None) -> str:
    """Write a review, with one row for each moment. `read_labels` gives the same spans back."""
    kinds = (
        (labels.seizures, "sz", REVIEWED),
        (labels.detected, "sz", UNREVIEWED),
        (labels.rejected, "bckg", REJECTED),
        (subtract_spans(labels.background, labels.rejected), "bckg", REVIEWED),
        (subtract_spans(labels.unread, labels.detected), "bckg", UNREVIEWED),
    )
    rows = [(span, kind, review, "n/a", "n/a") for spans, kind, review in kinds for span in spans]
    return _format(sorted(rows), labels.duration_s, start_time)


def _format(rows: Sequence[_Row], duration_s: float, start_time: datetime | None) -> str:
    start = f"{start_time:%Y-%m-%d %H:%M:%S}" if start_time else "n/a"
    table = [(*SZCORE_COLUMNS, REVIEW_COLUMN, VERSION_COLUMN)]
    for (onset_s, end_s), kind, review, confidence, channels in rows:
        # The ends are rounded, not the length, so that neighbouring rows still meet.
        if length_s := round(end_s, 2) - round(onset_s, 2):
            times = f"{onset_s:.2f}", f"{length_s:.2f}"
            shared = start, f"{duration_s:.2f}"
            table.append((*times, kind, confidence, channels, *shared, review, str(FORMAT_VERSION)))
    return "".join("\t".join(row) + "\n" for row in table)
