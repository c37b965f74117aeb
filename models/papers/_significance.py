"""Whether classifiers differ, from their ``(folds, classifiers)`` scores on the same folds."""

import numpy as np
from scipy import stats

from detector.arrays import Doubles


def shapiro_wilk(scores: Doubles) -> list[float | None]:
    """Give each classifier's p-value, or None if all its folds score the same."""
    return [float(stats.shapiro(own).pvalue) if np.ptp(own) else None for own in scores.T]


def friedman(scores: Doubles) -> float:
    return float(stats.friedmanchisquare(*scores.T).pvalue) if np.ptp(scores, 1).any() else 1.0


def nemenyi(scores: Doubles) -> Doubles:
    """Give the p-value of each pair, ``(classifiers, classifiers)``."""
    folds, count = scores.shape
    ranks = stats.rankdata(scores, axis=1).mean(axis=0)
    ranges = np.abs(ranks[:, None] - ranks) / np.sqrt(count * (count + 1) / (12 * folds))
    return np.asarray(stats.studentized_range.sf(ranges, count, np.inf))
