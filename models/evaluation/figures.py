"""Add up outcomes into the figures that `evaluate` prints and a card keeps."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean, median

from pydantic import BaseModel
from scipy.stats import chi2
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring, SampleScoring

from detector.labels.spans import subtract_spans
from models.evaluation.outcome import Outcome
from models.evaluation.scores import Scored

_SZCORE_HZ = 1


class FalseAlarms(BaseModel):
    """``interval_per_hour`` is the exact 95% Poisson interval: it takes alarms as independent.

    ``time_in_alarm`` is the share of the hours for which they were on.
    """

    count: int
    hours: float
    interval_per_hour: tuple[float, float] | None
    per_day: float | None = None
    time_in_alarm: float | None = None


class SzCore(BaseModel):
    sensitivity: float | None
    precision: float | None
    f1: float | None
    false_per_day: float | None


class Figures(BaseModel):
    """``sensitivity`` and the SzCORE scores are means over people.

    ``caught_early`` had an alarm on before their onset. ``always_on`` is the trivial baseline.
    """

    seizures: int
    caught: int
    sensitivity: float | None
    median_delay_s: float | None
    false_alarms: FalseAlarms
    unscored_s: float
    szcore_event: SzCore
    szcore_sample: SzCore
    szcore_event_always_on: SzCore
    szcore_sample_always_on: SzCore
    caught_early: int
    ordinary_false_alarms: FalseAlarms
    false_alarms_after_seizures: FalseAlarms
    people_tested: int
    people_with_false_alarms: int


class Summary(Figures):
    false_alarms_by_kind: dict[str, FalseAlarms]
    datasets: dict[str, Figures]
    by_lead_in: dict[str, Figures]
    people: dict[str, Figures]


def _lead_in_kind(scored: Scored) -> str:
    if scored.lead_in is None:
        return "no lead-in"
    return "post-seizure lead-in" if scored.lead_in.follows_seizure else "interictal lead-in"


def _kind(scored: Scored) -> str:
    record = scored.record
    if record.seizures:
        return "records with seizures"
    return "clips that follow a seizure" if record.follows_seizure else "seizure-free records"


def _grouped(outcomes: Iterable[Outcome], key: Callable[[Scored], str]) -> dict[str, list[Outcome]]:
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        groups.setdefault(key(outcome.scored), []).append(outcome)
    return dict(sorted(groups.items()))


def by_person(outcomes: Iterable[Outcome]) -> dict[str, list[Outcome]]:
    return _grouped(outcomes, lambda scored: scored.record.identity)


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), 4) if known else None


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def sensitivity(outcomes: Iterable[Outcome]) -> float | None:
    """The share of seizures caught, as a mean over the people who have any."""
    people = by_person(outcomes).values()
    return _mean(_mean(d is not None for o in own for d in o.delays_s) for own in people)


def false_alarms(outcomes: Sequence[Outcome], after_seizure: bool | None = None) -> FalseAlarms:
    count, hours, sounding_s = 0, 0.0, 0.0
    for outcome in outcomes:
        alarms, its_hours = outcome.within(after_seizure)
        count, hours = count + len(alarms), hours + its_hours
        sounding_s += sum(map(outcome.sounding_s, alarms))
    low = float(chi2.ppf(0.025, 2 * count)) / 2 if count else 0.0
    high = float(chi2.ppf(0.975, 2 * count + 2)) / 2
    interval = (round(low / hours, 3), round(high / hours, 3)) if hours else None
    return FalseAlarms(
        count=count,
        hours=round(hours, 3),
        interval_per_hour=interval,
        per_day=round(24 * count / hours, 2) if hours else None,
        time_in_alarm=round(min(1.0, sounding_s / 3600 / hours), 5) if hours else None,
    )


def _szcore_of_person(
    outcomes: Sequence[Outcome], scorer: type, always_on: bool
) -> list[float | None]:
    """As in SzCORE's own evaluation, a person with no seizure counts once they have an alarm."""
    true = false = marked = days = 0.0
    for outcome in outcomes:
        record = outcome.scored.record
        length = max(1, round(record.duration_s * _SZCORE_HZ))
        found = [(alarm.onset_s, alarm.end_s or alarm.alarm_s) for alarm in outcome.alarms]
        if always_on:
            found = list(subtract_spans([(0, length)], record.unread))
        marks = [Annotation(list(spans), _SZCORE_HZ, length) for spans in (record.seizures, found)]
        scores = scorer(*marks)
        true, false, marked = true + scores.tp, false + scores.fp, marked + scores.refTrue
        days += (record.duration_s - sum(end - start for start, end in record.unread)) / 86400
    f1 = _ratio(2 * true, true + false + marked)
    return [_ratio(true, marked), _ratio(true, true + false), f1, _ratio(false, days)]


def _szcore(outcomes: Sequence[Outcome], scorer: type, always_on: bool = False) -> SzCore:
    people = [_szcore_of_person(own, scorer, always_on) for own in by_person(outcomes).values()]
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
        szcore_event_always_on=_szcore(outcomes, EventScoring, always_on=True),
        szcore_sample_always_on=_szcore(outcomes, SampleScoring, always_on=True),
        caught_early=sum(outcome.early for outcome in outcomes),
        ordinary_false_alarms=false_alarms(outcomes, after_seizure=False),
        false_alarms_after_seizures=false_alarms(outcomes, after_seizure=True),
        people_tested=len(by_person(outcomes)),
        people_with_false_alarms=len(by_person(o for o in outcomes if o.false_alarms)),
    )


def by_dataset(outcomes: Sequence[Outcome]) -> dict[str, Figures]:
    """Give each data set's figures: patients first, and then the worst false-alarm rate."""
    groups = _grouped(outcomes, lambda scored: scored.record.dataset).items()
    found = [(name, figures(own)) for name, own in groups]
    return dict(sorted(found, key=lambda f: (not f[1].seizures, -(f[1].false_alarms.per_day or 0))))


def summarise(outcomes: Sequence[Outcome]) -> Summary:
    led = any(outcome.scored.lead_in for outcome in outcomes)
    ictal = [outcome for outcome in outcomes if led and outcome.delays_s]
    return Summary(
        **dict(figures(outcomes)),
        false_alarms_by_kind={k: false_alarms(own) for k, own in _grouped(outcomes, _kind).items()},
        datasets=by_dataset(outcomes),
        by_lead_in={k: figures(own) for k, own in _grouped(ictal, _lead_in_kind).items()},
        people={name: figures(own) for name, own in by_person(outcomes).items()},
    )
