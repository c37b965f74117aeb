"""Figures as tables of text, for the terminal and the report alike."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pydantic import TypeAdapter

from detector.model.card import SENSITIVITIES, Card
from models.evaluation.figures import FalseAlarms, Figures, SzCore
from models.evaluation.trials import Evaluation


class Sheet(NamedTuple):
    title: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]


def _number(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def _count(found: FalseAlarms) -> str:
    return f"{found.count} in {found.hours:.2f} h"


def _f1(found: SzCore, always_on: SzCore) -> str:
    return f"{_number(found.f1)} ({_number(always_on.f1)})"


def _rate(name: str, found: FalseAlarms) -> tuple[str, ...]:
    interval = " to ".join(map(_number, found.interval_per_hour or ()))
    share = _number(found.time_in_alarm, ".2%")
    return name, _count(found), _number(found.per_day, ".1f"), interval, share


def _rate_sheet(title: str, datasets: Mapping[str, Figures], **more: FalseAlarms) -> Sheet:
    """Keep the ten minutes after a seizure apart, since they are not ordinary EEG."""
    rates = {}
    for name, found in datasets.items():
        rates[name] = found.ordinary_false_alarms
        rates[f"{name}, after a seizure"] = found.false_alarms_after_seizures
    rows = [_rate(name, found) for name, found in (rates | more).items() if found.hours]
    return Sheet(title, ("in", "count", "in 24 h", "an hour, 95% interval", "time in alarm"), rows)


def _figure_sheet(title: str, first: str, named: Iterable[tuple[str, Figures]]) -> Sheet:
    headings = (
        first,
        "caught",
        "sensitivity",
        "delay (s)",
        "false alarms",
        "event F1 (always on)",
        "sample F1 (always on)",
    )
    rows: list[tuple[str, ...]] = [
        (
            name,
            f"{found.caught} of {found.seizures}"
            + f" ({found.caught_early} early)" * bool(found.caught_early),
            _number(found.sensitivity, ".1%"),
            _number(found.median_delay_s, "g"),
            _count(found.false_alarms),
            _f1(found.szcore_event, found.szcore_event_always_on),
            _f1(found.szcore_sample, found.szcore_sample_always_on),
        )
        for name, found in named
    ]
    return Sheet(title, headings, rows)


def sheets(evaluation: Evaluation) -> list[Sheet]:
    summary = evaluation.summary
    kinds = {**summary.false_alarms_by_kind, "all": summary.false_alarms}
    scores: list[tuple[str, ...]] = [
        (name, *(_number(value) for _, value in found))
        for name, found in {
            "event": summary.szcore_event,
            "event, always on": summary.szcore_event_always_on,
            "sample": summary.szcore_sample,
            "sample, always on": summary.szcore_sample_always_on,
        }.items()
    ]
    overall = f"Overall: means over people, median delay; {summary.unscored_s:g} s were not scored"
    tables = [
        _figure_sheet("Each person", "person", summary.people.items()),
        _figure_sheet("Under disturbance", "condition", evaluation.disturbed.items()),
        Sheet("SzCORE", ("scoring", "sensitivity", "precision", "F1", "false a day"), scores),
        _figure_sheet("Seizures by their lead-in", "after", summary.by_lead_in.items()),
        _figure_sheet("Each data set", "data", summary.datasets.items()),
        _rate_sheet("False alarms", summary.datasets, **kinds),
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
    alarms = {"a full cap": card.alarms} | {one.name: one.alarms for one in card.montages}
    thresholds: list[tuple[str, ...]] = [
        (name, *(f"{rules[s].threshold:g}" for s in SENSITIVITIES))
        for name, rules in alarms.items()
    ]
    tables.append(Sheet("Alarm thresholds", ("for", *SENSITIVITIES), thresholds))
    for setting, tests in card.quality.items():
        if isinstance(tests, dict):
            named = [(name, Figures.model_validate(found)) for name, found in tests.items()]
            tables.append(_figure_sheet(f"Measured at {setting} sensitivity", "test", named))
            for name, found in tests.items():
                if setting == "standard" and isinstance(found, dict) and "datasets" in found:
                    sets = TypeAdapter(dict[str, Figures]).validate_python(found["datasets"])
                    tables.append(_rate_sheet(f"False alarms: {name}", sets))
    return tables
