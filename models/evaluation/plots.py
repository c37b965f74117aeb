"""The report's pictures, as PNG bytes."""

import io

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from detector.engine.montage import match_montage
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from models.evaluation.curves import epoch_roc, trade_off
from models.evaluation.outcome import Outcome
from models.evaluation.trials import Evaluation

_PAGE_S = 30
_BEFORE_S = 5
_BLUE, _RED = "#1f5fa8", "#b3261e"


def _png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=80, metadata={"Software": None})
    return content.getvalue()


def curves(evaluation: Evaluation) -> bytes | None:
    """Draw the ROC and the trade-off, if there are both seizures and background."""
    roc, points = epoch_roc(evaluation.outcomes), trade_off(evaluation.outcomes)
    summary = evaluation.summary
    if roc is None or not points or summary.sensitivity is None:
        return None
    figure = Figure((12, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(roc[0], roc[1], color=_BLUE)
    left.plot([0, 1], [0, 1], ":", color="grey")
    left.set(title=f"ROC of epochs, area {roc[2]:.3f}")
    left.set(xlabel="false positive rate", ylabel="true positive rate")
    right.plot(*zip(*points, strict=True), ".-", color=_BLUE, label="one threshold for all")
    rate = summary.false_alarms.count / summary.false_alarms.hours
    right.plot(rate, summary.sensitivity, "*", color=_RED, ms=14, label=evaluation.setting)
    right.set(title="Sensitivity against false alarms", ylim=(0, 1.02))
    right.set(xlabel="false alarms an hour", ylabel="seizures caught, mean over people")
    most = max(1, rate, *(point[0] for point in points))
    right.set_xlim(-0.02 * most, 1.02 * most)
    right.legend(loc="lower right")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    return _png(figure)


def traces(outcome: Outcome, at_s: float, options: InputOptions) -> bytes:
    """Draw a page of EEG from just before ``at_s``, negative up, over the classifier's output."""
    scored = outcome.scored
    start_s = max(0.0, at_s - _BEFORE_S)
    figure = Figure((13, 6))
    eeg, score = figure.subplots(2, 1, sharex=True, height_ratios=(6, 1))
    figure.subplots_adjust(0.06, 0.08, 0.99, 0.95, hspace=0.05)
    spacing_uv = 200.0
    channels = scored.channels
    with open_recording(scored.record.path, channels, options) as file:
        montage, time_s = match_montage(file.labels, channels), start_s
        high_pass = signal.butter(1, 0.5, "high", fs=file.rate_hz, output="sos")
        for chunk in file.chunks(start_s, start_s + _PAGE_S):
            rows = montage.matrix @ chunk.samples_uv[list(montage.inputs)]
            rows = signal.sosfilt(high_pass, rows - rows[:, :1])
            times_s = time_s + chunk.gap_s + np.arange(rows.shape[1]) / file.rate_hz
            placed = -rows / spacing_uv - np.arange(len(rows))[:, None]
            eeg.plot(times_s, placed[montage.present].T, color="black", lw=0.4)
            time_s = times_s[-1] + 1 / file.rate_hz
    eeg.set_yticks(-np.arange(len(channels)), channels, fontsize=8)
    eeg.set(xlim=(start_s, start_s + _PAGE_S), ylim=(-len(channels), 1))
    eeg.set_title(f"{spacing_uv:g} µV between lines; blue: marked seizure; red: alarm on", size=9)
    score.plot(scored.end_s, scored.outputs, ".-", color=_BLUE)
    score.axhline(outcome.rules.threshold, color=_RED, ls=":")
    score.set(ylim=(-0.05, 1.05), xlabel="seconds from the record's start", ylabel="unsmoothed")
    for onset_s, end_s in scored.record.seizures:
        eeg.axvspan(onset_s, end_s, color=_BLUE, alpha=0.08)
    for alarm in outcome.alarms:
        score.axvspan(alarm.alarm_s, alarm.end_s or alarm.alarm_s, color=_RED, alpha=0.25)
    return _png(figure)
