"""Deal a person's events and hours into folds, so that each is judged by a fit to the others."""

from collections.abc import Sequence
from typing import NamedTuple

from detector.arrays import Ints
from detector.labels import Span
from detector.labels.spans import merge_spans
from detector.model.card import Card
from models.adaptation.tracks import Track
from models.datasets.records import Record
from models.evaluation.outcome import judge

FOLDS = 4
NEVER_HELD_OUT = -1
_BLOCKS, _SHORTEST_BLOCK_S = 40, 30.0
# An event takes this much EEG on either side into its fold, since the model's view is as long.
_AROUND_S = 20.0


class Occasion(NamedTuple):
    record: Record
    span: Span


class Deal(NamedTuple):
    """``folds`` has an array for each track. ``halved`` says that an event was cut in two."""

    folds: list[Ints]
    seizures: list[Occasion]
    false_alarms: list[Occasion]
    halved: bool


def _false_alarms(track: Track, card: Card) -> list[Span]:
    found = judge(track.general, card.rules("high", track.general.channels)).false_alarms
    spans = [(alarm.onset_s, alarm.end_s or alarm.alarm_s) for alarm in found]
    return merge_spans([*spans, *track.record.rejected])


def _was_taught(occasion: Occasion, card: Card) -> bool:
    """The model in use was fitted to it, so a fair comparison holds it out of neither."""
    (onset_s, end_s), taught = occasion.span, card.adapted.events if card.adapted else ()
    name = occasion.record.path.name
    return any(file == name and a < end_s and b > onset_s for file, a, b in taught)


def deal(tracks: Sequence[Track], card: Card) -> Deal:
    counted = [track for track in tracks if track.counted]
    total_s, start_s, starts_s = sum(t.record.duration_s for t in counted), 0.0, {}
    for track in counted:
        starts_s[track.record], start_s = start_s, start_s + track.record.duration_s
    block_s = max(_SHORTEST_BLOCK_S, total_s / _BLOCKS)
    folds = [
        ((starts_s[t.record] + t.general.end_s) // block_s).astype(int) % FOLDS for t in tracks
    ]

    def give(record: Record, span: Span, fold: int) -> None:
        for track, own in zip(tracks, folds, strict=True):
            if track.record == record:
                own[track.within([span])] = fold

    seizures = [Occasion(t.record, span) for t in counted for span in t.record.seizures]
    false = [Occasion(t.record, span) for t in counted for span in _false_alarms(t, card)]
    halved = False
    # False alarms differ more than one person's seizures do, so it takes more of them to match.
    for occasions, fewest in ((false, 3), (seizures, 2)):
        new = [one for one in occasions if not _was_taught(one, card)]
        halve = len(new if occasions is false else occasions) < fewest
        for turn, one in enumerate(occasions):
            (onset_s, end_s), fold = one.span, turn % FOLDS if one in new else NEVER_HELD_OUT
            give(one.record, (onset_s - _AROUND_S, end_s + _AROUND_S), fold)
            if halve and one in new:
                give(one.record, ((onset_s + end_s) / 2 + 1, end_s + _AROUND_S), (fold + 2) % FOLDS)
                halved = True
    return Deal(folds, seizures, false, halved)
