"""Figures as tables of text, for the terminal and the report alike."""

from collections.abc import Iterable
from typing import NamedTuple

from detector.model.card import SENSITIVITIES, Card
from models.evaluation.figures import FalseAlarms, Figures
from models.evaluation.trials import Evaluation


class Sheet(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def _number(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def _count(found: FalseAlarms) -> str:
    return f"{found.count} in {found.hours:.2f} h"


def _figure_sheet(title: str, first: str, named: Iterable[tuple[str, Figures]]) -> Sheet:
    headings = first, "caught", "sensitivity", "delay (s)", "false alarms", "event F1", "sample F1"
    rows: list[tuple[str, ...]] = [
        (
            name,
            f"{found.caught} of {found.seizures}",
            _number(found.sensitivity, ".1%"),
            _number(found.median_delay_s, "g"),
            _count(found.false_alarms),
            _number(found.szcore_event.f1),
            _number(found.szcore_sample.f1),
        )
        for name, found in named
    ]
    return Sheet(title, headings, rows)


def sheets(evaluation: Evaluation) -> list[Sheet]:
    summary = evaluation.summary
    kinds = {**summary.false_alarms_by_kind, "all": summary.false_alarms}
    rates: list[tuple[str, ...]] = [
        (kind, _count(found), " to ".join(map(_number, found.interval_per_hour or ())))
        for kind, found in kinds.items()
    ]
    scores: list[tuple[str, ...]] = [
        (name, *(_number(value) for _, value in found))
        for name, found in (("event", summary.szcore_event), ("sample", summary.szcore_sample))
    ]
    overall = f"Overall: means over people, median delay; {summary.unscored_s:g} s were not scored"
    tables = [
        _figure_sheet("Each person", "person", summary.people.items()),
        _figure_sheet("Under disturbance", "condition", evaluation.disturbed.items()),
        Sheet("SzCORE", ("scoring", "sensitivity", "precision", "F1", "false a day"), scores),
        Sheet("False alarms", ("in", "count", "an hour, 95% interval"), rates),
        _figure_sheet(overall, "", [("all", summary)]),
    ]
    return [sheet for sheet in tables if sheet.rows]


def heading(evaluation: Evaluation) -> str:
    return f"{evaluation.title}: {evaluation.setting} sensitivity, {evaluation.condition.name}"


def card_sheets(card: Card) -> list[Sheet]:
    data: list[tuple[str, ...]] = [
        (d.name, str(len(d.people)), str(d.records), str(d.seizures), f"{d.hours:g}")
        for d in card.training_data
    ]
    tables = [Sheet("Trained on", ("data", "people", "records", "seizures", "hours"), data)]
    thresholds: list[tuple[str, ...]] = [
        (s, f"{card.alarms[s].threshold:g}") for s in SENSITIVITIES
    ]
    tables.append(Sheet("Alarm thresholds", ("sensitivity", "threshold"), thresholds))
    for setting, tests in card.quality.items():
        if isinstance(tests, dict):
            named = [(name, Figures.model_validate(found)) for name, found in tests.items()]
            tables.append(_figure_sheet(f"Measured at {setting} sensitivity", "test", named))
    return tables
