"""Two models' scores and events over a whole study, as a bed would have had them."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from detector.arrays import Doubles
from detector.engine.alarms import AlarmTracker
from detector.events import Event, Sensitivity
from detector.model.file import Model
from detector.model.rules import AlarmRules
from server.adaptations.learner import RunOutputs
from server.schemas import AdaptationTrend, ModelTrend, Span

_MOST_POINTS = 15_000


def side_by_side(
    runs: Sequence[RunOutputs],
    onsets_s: Mapping[Path, float],
    model: Model,
    sensitivity: Sensitivity,
    duration_s: float,
) -> AdaptationTrend:
    """An adapted model has the alarm rules of the ``model`` that it was made from."""
    step_s = model.epoch_s * math.ceil(duration_s / model.epoch_s / _MOST_POINTS)

    def trend(outputs: Sequence[Doubles]) -> ModelTrend:
        scores, thresholds = np.full((2, math.ceil(duration_s / step_s)), np.nan)
        spans = []
        for run, own in zip(runs, outputs, strict=True):
            rules, onset_s = model.rules(sensitivity, run.channels), onsets_s[run.path]
            smoothed, events = _follow(run.end_s, own, rules, model.epoch_s)
            middles_s = onset_s + run.end_s - model.epoch_s / 2
            points = np.minimum(middles_s // step_s, len(scores) - 1).astype(int)
            np.fmax.at(scores, points, smoothed)
            thresholds[points] = rules.threshold
            spans += [
                Span(onset_s=round(onset_s + e.onset_s, 3), end_s=round(onset_s + e.end_s, 3))
                for e in events
                if e.end_s is not None
            ]
        spans.sort(key=lambda span: span.onset_s)
        return ModelTrend(scores=_listed(scores), thresholds=_listed(thresholds), events=spans)

    return AdaptationTrend(
        step_s=step_s,
        before=trend([run.before for run in runs]),
        adapted=trend([run.adapted for run in runs]),
    )


def _follow(
    ends_s: Doubles, outputs: Doubles, rules: AlarmRules, epoch_s: float
) -> tuple[list[float], list[Event]]:
    """Give the smoothed score of each epoch, and each change to an event."""
    tracker, scores, changes = AlarmTracker(rules, epoch_s), [], []
    for end_s, output in zip(ends_s.tolist(), outputs.tolist(), strict=True):
        if math.isnan(output):
            tracker.interrupt()
            scores.append(math.nan)
        else:
            changes.append(tracker.step(end_s, output))
            scores.append(tracker.score)
    return scores, [event for event in (*changes, tracker.finish()) if event]


def _listed(values: Doubles) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(4).tolist()]
