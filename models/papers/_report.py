"""Published figures beside measured ones, and their tables."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from models.evaluation.tables import Sheet
from models.papers._metrics import Metric
from models.papers._trials import OURS, FitResult, FitResults, Key, pool

Published = Mapping[tuple[Key, str], float]


class Measure(NamedTuple):
    """``value`` is of all runs' answers together, and ``sd`` is between the runs."""

    value: float
    sd: float | None = None
    runs: int = 1


@dataclass(frozen=True)
class Finding:
    """``fit_s`` is the mean CPU time of a fit."""

    key: Key
    metric: str
    published: float | None
    measured: Measure
    leak_free: Measure | None = None
    fit_s: float | None = None

    @property
    def method(self) -> str:
        """The classifier and its variant, as a table names them."""
        if self.key.variant == OURS.variant:
            return OURS.variant
        return ", ".join(filter(None, self.key[2:]))

    def to_dict(self) -> dict[str, object]:
        value, sd, runs = self.leak_free or (None, None, 0)
        return {
            **self.key._asdict(),
            "metric": self.metric,
            "published": self.published,
            "measured": self.measured.value,
            "sd": self.measured.sd,
            "runs": self.measured.runs,
            "leak_free": value,
            "leak_free_sd": sd,
            "leak_free_runs": runs,
            "fit_s": self.fit_s,
        }


@dataclass(frozen=True)
class Reproduction:
    title: str
    findings: Sequence[Finding]
    sheets: Sequence[Sheet]
    notes: Sequence[str]
    figure: Figure

    def png(self) -> bytes:
        content = io.BytesIO()
        self.figure.savefig(content, format="png", dpi=100, metadata={"Software": None})
        return content.getvalue()


def deviation(values: Iterable[float]) -> float | None:
    defined = [value for value in values if not np.isnan(value)]
    return float(np.std(defined, ddof=1)) if len(defined) > 1 else None


def _measure(metric: Metric, results: Sequence[FitResult]) -> Measure | None:
    if not results or np.isnan(value := metric(pool(results))):
        return None
    return Measure(value, deviation(map(metric, results)), len(results))


def compare(
    results: FitResults, metrics: Callable[[Key], Mapping[str, Metric]], published: Published
) -> list[Finding]:
    findings = []
    for key, runs in results.as_published.items():
        fit_s = pool(runs).fit_s
        for name, metric in metrics(key).items():
            if measured := _measure(metric, runs):
                leak_free = _measure(metric, results.leak_free.get(key, []))
                theirs = published.get((key, name))
                findings.append(Finding(key, name, theirs, measured, leak_free, fit_s))
    return findings


def percentages(text: str) -> list[float]:
    """Read a row of a paper's table."""
    return [round(float(word) / 100, 6) for word in text.split()]


def beside(finding: Finding) -> str:
    """Give ``published / measured ± SD / leak-free ± SD``, in percent."""
    parts = ["-" if finding.published is None else f"{100 * finding.published:.1f}"]
    for value, sd, _ in filter(None, (finding.measured, finding.leak_free)):
        parts.append(f"{100 * value:.1f}" + ("" if sd is None else f"±{100 * sd:.1f}"))
    return " / ".join(parts)


def pivot(
    title: str,
    findings: Iterable[Finding],
    rows: Mapping[str, Callable[[Finding], str]],
    column: Callable[[Finding], str] = lambda finding: finding.metric.replace("_", " "),
    cell: Callable[[Finding], str] = beside,
) -> Sheet:
    """Lay findings out in the order they come. ``rows`` gives the leading columns."""
    cells = {(tuple(part(f) for part in rows.values()), column(f)): cell(f) for f in findings}
    lines = dict.fromkeys(line for line, _ in cells)
    columns = list(dict.fromkeys(name for _, name in cells))
    body = [(*line, *(cells.get((line, name), "-") for name in columns)) for line in lines]
    return Sheet(title, (*rows, *columns), body)


def task_of(finding: Finding) -> str:
    return finding.key.task


def features_of(finding: Finding) -> str:
    return finding.key.features


def method_of(finding: Finding) -> str:
    return finding.method


OURS_NOTE = f"Ours is {OURS.features} with a Gaussian SVM (C = 10); the paper has no figure for it."
