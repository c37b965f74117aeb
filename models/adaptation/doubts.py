"""Find the verdicts that are likely to be slips, and leave them out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.special import expit, logit

from detector.labels.spans import merge_spans, subtract_spans
from models.adaptation.holdout import Occasion
from models.adaptation.tracks import Track, within
from models.evaluation.scores import Scored

# A plain seizure has the general model's output this high for this long on end.
_PLAIN, _PLAIN_S = 0.9, 8.0
# A seizure stands out if its logit is 1 above that of this share of the other EEG.
_ORDINARY = 0.95
_FEWEST_TO_DOUBT = 3


def plain_seizures(tracks: Sequence[Track], false_alarms: Sequence[Occasion]) -> list[Occasion]:
    """Give the false alarms that could not be silenced without silencing seizures."""
    general = {track.record: track.general for track in tracks if track.counted}

    def sure_s(one: Occasion) -> float:
        scored = general[one.record]
        runs = groupby(scored.outputs[within(scored, [one.span])] >= _PLAIN)
        return max((len(list(run)) for sure, run in runs if sure), default=0) * scored.epoch_s

    return [one for one in false_alarms if sure_s(one) >= _PLAIN_S]


def ordinary_eeg(
    held_out: Sequence[tuple[Scored, Scored]], seizures: Sequence[Occasion]
) -> list[Occasion]:
    """Give the seizures that look like ordinary EEG when held out, if most others do not."""
    adapted = {scored.record: scored for _, scored in held_out}
    quiet = [s.outputs[within(s, [*r.background, *r.unread])] for r, s in adapted.items()]
    least = expit(min(logit(np.quantile(np.concatenate(quiet), _ORDINARY)), 0) + 1)

    def peak(one: Occasion) -> float:
        scored = adapted[one.record]
        return float(scored.outputs[within(scored, [one.span])].max(initial=0))

    doubted = [one for one in seizures if peak(one) <= least]
    return doubted if _FEWEST_TO_DOUBT * len(doubted) <= len(seizures) else []


def as_unread(track: Track, doubted: Sequence[Occasion]) -> Track:
    record = track.record
    if not (spans := [one.span for one in doubted if one.record == record]):
        return track
    record = replace(
        record,
        seizures=tuple(span for span in record.seizures if span not in spans),
        rejected=tuple(subtract_spans(record.rejected, spans)),
        unread=tuple(merge_spans([*record.unread, *spans])),
    )
    general, in_use = (replace(one, record=record) for one in (track.general, track.in_use))
    return replace(track, general=general, in_use=in_use)


def left_out(false_alarms: Sequence[Occasion], seizures: Sequence[Occasion]) -> str:
    """Give a sentence for each, with a space before it. The server rewrites ``N s of FILE``."""
    reasons = (
        ("false alarm", false_alarms, "too much like a seizure to be silenced safely"),
        ("seizure", seizures, "like this person's ordinary EEG, and like no other seizure"),
    )
    return "".join(
        f" The {what} at {span[0]:.0f} s of {record.path.name} was left out: it looks {why}."
        for what, occasions, why in reasons
        for record, span in occasions
    )
