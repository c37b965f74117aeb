"""What other thresholds would have done: the ROC, and sensitivity against false alarms."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit
from sklearn.metrics import auc, roc_curve

from detector.arrays import Doubles
from models.evaluation.figures import false_alarms, sensitivity
from models.evaluation.outcome import Outcome, judge

THRESHOLDS: list[float] = np.round(expit(np.arange(-20, 141) / 20), 5).tolist()


def epoch_roc(outcomes: Sequence[Outcome]) -> tuple[Doubles, Doubles, float] | None:
    """Give false and true positive rates and their area; an epoch is labelled by its middle."""
    outputs, truth = [], []
    for outcome in outcomes:
        scored = outcome.scored
        known = ~np.isnan(scored.outputs)
        for start_s, stop_s in scored.record.unread:
            known &= (scored.end_s <= start_s) | (scored.end_s > stop_s)
        middle_s = scored.end_s[known, None] - scored.epoch_s / 2
        onsets_s, ends_s = np.reshape(scored.record.seizures, (-1, 2)).T
        outputs.append(scored.outputs[known])
        truth.append(((middle_s >= onsets_s) & (middle_s <= ends_s)).any(axis=1))
    labels = np.concatenate(truth)
    if labels.all() or not labels.any():
        return None
    false, true, _ = roc_curve(labels, np.concatenate(outputs))
    return false, true, float(auc(false, true))


def trade_off(outcomes: Sequence[Outcome]) -> list[tuple[float, float]]:
    """Give ``(false alarms an hour, sensitivity)`` from high thresholds to low ones."""
    points = []
    for threshold in THRESHOLDS[::-5]:
        moved = [
            judge(outcome.scored, outcome.rules.model_copy(update={"threshold": threshold}))
            for outcome in outcomes
        ]
        false, caught = false_alarms(moved), sensitivity(moved)
        if false.hours and caught is not None:
            points.append((false.count / false.hours, caught))
    return points
