"""Add up outcomes into the figures that `evaluate` prints and a card keeps."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

from pydantic import BaseModel
from scipy.stats import chi2
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from models.datasets.records import Record
from models.evaluation.outcome import Outcome

_SZCORE_HZ = 1


class FalseAlarms(BaseModel):
    """``interval_per_hour`` is the exact 95% Poisson interval: it takes alarms as independent."""

    count: int
    hours: float
    interval_per_hour: tuple[float, float] | None


class SzCore(BaseModel):
    sensitivity: float | None
    precision: float | None
    f1: float | None
    false_per_day: float | None


class Figures(BaseModel):
    """``sensitivity`` and the SzCORE scores are means over people."""

    seizures: int
    caught: int
    sensitivity: float | None
    median_delay_s: float | None
    false_alarms: FalseAlarms
    unscored_s: float
    szcore_event: SzCore
    szcore_sample: SzCore


class Summary(Figures):
    false_alarms_by_kind: dict[str, FalseAlarms]
    people: dict[str, Figures]


def _kind(record: Record) -> str:
    if record.seizures:
        return "records with seizures"
    return "clips that follow a seizure" if record.follows_seizure else "seizure-free records"


def _grouped(outcomes: Iterable[Outcome], key: Callable[[Record], str]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome.scored.record), []).append(outcome)
    return dict(sorted(groups.items()))


def by_person(outcomes: Iterable[Outcome]) -> dict[str, list[Outcome]]:
    return _grouped(outcomes, lambda record: f"{record.dataset}/{record.person}")


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), 4) if known else None


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def sensitivity(outcomes: Iterable[Outcome]) -> float | None:
    """The share of seizures caught, as a mean over the people who have any."""
    people = by_person(outcomes).values()
    return _mean(_mean(d is not None for o in own for d in o.delays_s) for own in people)


def false_alarms(outcomes: Sequence[Outcome]) -> FalseAlarms:
    count = sum(len(outcome.false_alarms) for outcome in outcomes)
    hours = sum(outcome.free_hours for outcome in outcomes)
    low = float(chi2.ppf(0.025, 2 * count)) / 2 if count else 0.0
    high = float(chi2.ppf(0.975, 2 * count + 2)) / 2
    interval = (round(low / hours, 3), round(high / hours, 3)) if hours else None
    return FalseAlarms(count=count, hours=round(hours, 3), interval_per_hour=interval)


def _szcore_of_person(outcomes: Sequence[Outcome], scorer: type) -> list[float | None]:
    true = false = marked = days = 0.0
    for outcome in outcomes:
        record = outcome.scored.record
        length = max(1, round(record.duration_s * _SZCORE_HZ))
        found = [(alarm.onset_s, alarm.end_s) for alarm in outcome.alarms]
        marks = [Annotation(list(spans), _SZCORE_HZ, length) for spans in (record.seizures, found)]
        scores = scorer(*marks)
        true, false, marked = true + scores.tp, false + scores.fp, marked + scores.refTrue
        days += record.duration_s / 86400
    f1 = _ratio(2 * true, true + false + marked) if marked else None
    precision = _ratio(true, true + false) if marked else None
    return [_ratio(true, marked), precision, f1, _ratio(false, days)]


def _szcore(outcomes: Sequence[Outcome], scorer: type) -> SzCore:
    people = [_szcore_of_person(own, scorer) for own in by_person(outcomes).values()]
    means = map(_mean, zip(*people, strict=True))
    return SzCore(**dict(zip(SzCore.model_fields, means, strict=True)))


def figures(outcomes: Sequence[Outcome]) -> Figures:
    delays_s = [delay_s for outcome in outcomes for delay_s in outcome.delays_s]
    caught_s = [delay_s for delay_s in delays_s if delay_s is not None]
    return Figures(
        seizures=len(delays_s),
        caught=len(caught_s),
        sensitivity=sensitivity(outcomes),
        median_delay_s=median(caught_s) if caught_s else None,
        false_alarms=false_alarms(outcomes),
        unscored_s=round(sum(outcome.scored.blind_s for outcome in outcomes), 1),
        szcore_event=_szcore(outcomes, EventScoring),
        szcore_sample=_szcore(outcomes, SampleScoring),
    )


def summarise(outcomes: Sequence[Outcome]) -> Summary:
    return Summary(
        **dict(figures(outcomes)),
        false_alarms_by_kind={k: false_alarms(own) for k, own in _grouped(outcomes, _kind).items()},
        people={name: figures(own) for name, own in by_person(outcomes).items()},
    )
