"""What `adapt` gains on a person's later EEG, from a general model that never saw them.

It needs the real EEG, and the fold models that `make model` leaves in ``build/folds``.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import Finding
from benchmarks.real_eeg import SPACE, training_records, write_record
from detector.arrays import Floats
from detector.events import Sensitivity
from detector.model.file import Model, load_model
from detector.sources.derivations import DOUBLE_BANANA
from models.adaptation.adapter import adapt_model
from models.datasets.excerpts import read_signals
from models.datasets.records import Record
from models.datasets.scalp import to_channels
from models.evaluation.conditions import AS_RECORDED, LEAD_IN
from models.evaluation.figures import by_person, sensitivity
from models.evaluation.outcome import Outcome, judge
from models.evaluation.scores import score_records

_RATE_HZ = 128


def run(folder: Path) -> Iterator[Finding]:
    paths = sorted(Path(os.environ.get("SEIZURE_DETECTOR_FOLDS", "build/folds")).glob("*.onnx"))
    if not paths:
        raise SystemExit(
            "error: found no fold models; run `make model`, or set SEIZURE_DETECTOR_FOLDS"
        )
    folds = [load_model(path) for path in paths]
    people: dict[Model, dict[str, list[Record]]] = {model: {} for model in folds}
    for record in training_records():
        if record.dataset != "chbmit-onsets":
            unseen = next(model for model in folds if not _has_seen(model, record))
            people[unseen].setdefault(record.identity, []).append(record)
    patients = [
        (model, own)
        for model in folds
        for own in people[model].values()
        if any(record.seizures for record in own)
    ]
    yield from two_seizures(patients)
    yield from one_rejected_alarm(people, folder)
    yield from one_wrong_verdict(patients)
    yield from four_clips(*next(p for p in patients if p[1][0].person == "chb01"), folder)


def _has_seen(model: Model, record: Record) -> bool:
    return any(
        d.name == record.dataset and record.person in d.people for d in model.card.training_data
    )


def _adapted(general: Model, taught: Sequence[Record]) -> Model:
    """A refusal leaves the general model in use."""
    return adapt_model(general, taught, SPACE, "adapted", "benchmark").model or general


def _tried(
    models: Sequence[Model],
    records: Sequence[Record],
    setting: Sensitivity = "standard",
    led: bool = True,
) -> list[list[Outcome]]:
    condition = LEAD_IN if led else AS_RECORDED
    found = score_records(records, [models] * len(records), [condition], SPACE)
    scores = [[own[condition] for own in side] for side in zip(*found, strict=True)]
    return [[judge(s, models[0].rules(setting, s.channels)) for s in side] for side in scores]


def _read(record: Record, start_s: float, stop_s: float) -> Floats:
    return next(read_signals(record, [(start_s, stop_s)], _RATE_HZ, SPACE.options))


def _caught(outcomes: Sequence[Outcome]) -> int:
    return sum(delay_s is not None for outcome in outcomes for delay_s in outcome.delays_s)


def _false(outcomes: Sequence[Outcome]) -> int:
    return sum(len(outcome.false_alarms) for outcome in outcomes)


def _split(own: Sequence[Record], seizures: int) -> tuple[list[Record], list[Record], list[Record]]:
    """Give the earliest seizures, the earlier half of the quiet records, and all the rest."""
    ictal, quiet = ([r for r in own if bool(r.seizures) == kind] for kind in (True, False))
    half = len(quiet) // 2
    return ictal[:seizures], quiet[:half], [*ictal[seizures:], *quiet[half:]]


def _harmed(before: Sequence[Outcome], after: Sequence[Outcome]) -> tuple[int, int]:
    """Give the most seizures that anyone lost, and the most false alarms that anyone gained."""
    pairs = list(zip(by_person(before).values(), by_person(after).values(), strict=True))
    return (
        max(0, *(_caught(old) - _caught(new) for old, new in pairs)),
        max(0, *(_false(new) - _false(old) for old, new in pairs)),
    )


def two_seizures(patients: Sequence[tuple[Model, list[Record]]]) -> Iterator[Finding]:
    before, after, offered = [], [], []
    for general, own in patients:
        if sum(len(record.seizures) for record in own) >= 4:
            ictal, quiet, later = _split(own, 2)
            model = _adapted(general, [*ictal, *quiet])
            old, new = _tried([general, model], later)
            before, after, offered = before + old, after + new, [*offered, model is not general]
    yield Finding(
        "two seizures: a model was offered", f"for {sum(offered)} of {len(offered)} people"
    )
    old, new = sensitivity(before), sensitivity(after)
    yield Finding("later seizures", f"{new:.1%}, from {old:.1%}", "96%", new >= 0.96)
    old, new = (
        median(d for o in side for d in o.delays_s if d is not None) for side in (before, after)
    )
    yield Finding("median delay", f"{new:g} s, from {old:g} s", "6 s", new <= 6)
    old, new, hours = _false(before), _false(after), sum(o.within()[1] for o in before)
    yield Finding("false alarms", f"{new}, from {old}, in {hours:.1f} h", "fewer", new < old)
    lost, gained = _harmed(before, after)
    worst = f"{lost} seizures lost, {gained} false alarms gained"
    yield Finding("the worst for one person", worst, "1 of each", max(lost, gained) <= 1)
    old, new = (_caught(by_person(side)["chbmit/chb16"]) for side in (before, after))
    yield Finding("chb16's other 8", f"{new}, from {old}", "6", new >= 6)


def one_rejected_alarm(
    people: dict[Model, dict[str, list[Record]]], folder: Path
) -> Iterator[Finding]:
    """Teach a person's EEG up to a minute past their first false alarm, with all else unread."""
    false, caught, offered, added = np.zeros(2, int), np.zeros(2, int), [], 0
    for general, own in people.items():
        seizures = [
            record
            for records in own.values()
            for record in [r for r in records if r.seizures and r.channels == DOUBLE_BANANA][:3]
        ]
        for records in own.values():
            quiet = [record for record in records if not record.seizures]
            outcomes = _tried([general], quiet, "high", led=False)[0] if quiet else []
            if _false(outcomes) < 2:
                continue
            at = next(at for at, outcome in enumerate(outcomes) if outcome.false_alarms)
            record, (first, *others) = quiet[at], outcomes[at].false_alarms
            cut_s = min(first.end_s + 60, record.duration_s, *(alarm.onset_s for alarm in others))
            part = write_record(folder, record, _read(record, 0, cut_s), _RATE_HZ)
            unread = (0, first.onset_s), (first.end_s, part.duration_s)
            taught = [replace(r, unread=((0, r.duration_s),)) for r in quiet[:at]]
            taught += [replace(part, unread=unread, rejected=((first.onset_s, first.end_s),))]
            models = general, _adapted(general, taught)
            offered.append(models[1] is not general)
            for side, (rest, *later) in enumerate(_tried(models, quiet[at:], "high", led=False)):
                false[side] += _false(later) + sum(a.alarm_s > cut_s for a in rest.false_alarms)
            mixed = [_laid_over(seizure, quiet[-1], folder) for seizure in seizures]
            caught += [_caught(side) for side in _tried(models, mixed, "high", led=False)]
            added += len(mixed)
    title = "one rejected alarm: a model was offered"
    yield Finding(title, f"for {sum(offered)} of {len(offered)} people")
    old, new = false
    yield Finding("later false alarms", f"{new}, from {old}", "80% fewer", bool(new <= 0.2 * old))
    old, new = caught
    found = f"{new} of {added}, from {old}"
    yield Finding("seizures added to that EEG", found, "as before", bool(new >= old))


def _laid_over(seizure: Record, host: Record, folder: Path) -> Record:
    """Add up to 40 s of a real seizure to the end of a record's last 100 s."""
    (onset_s, end_s), start_s = seizure.seizures[0], max(0, host.duration_s - 100)
    signal = _read(host, start_s, host.duration_s)
    ictal = _read(seizure, onset_s, min(end_s, onset_s + 40))
    ictal = ictal[:, : signal.shape[1] * 2 // 3]
    signal[:, -ictal.shape[1] :] += to_channels(seizure.channels, host.channels) @ ictal
    mixed = write_record(folder, host, signal, _RATE_HZ)
    span = mixed.duration_s - ictal.shape[1] / _RATE_HZ, mixed.duration_s
    return replace(mixed, seizures=(span,))


def one_wrong_verdict(patients: Sequence[tuple[Model, list[Record]]]) -> Iterator[Finding]:
    mistakes = "one seizure of four rejected", "one of four is quiet EEG", "all four rejected"
    for mistake in mistakes:
        before, after = [], []
        for general, own in patients:
            ictal, quiet, later = _split(own, 4)
            if not (quiet and any(record.seizures for record in later)):
                continue
            if mistake == mistakes[0]:
                ictal[1] = replace(ictal[1], seizures=(), rejected=ictal[1].seizures)
            elif mistake == mistakes[2]:
                ictal = [replace(one, seizures=(), rejected=one.seizures) for one in ictal]
            else:
                middle_s = quiet[0].duration_s / 2
                ictal[3:] = [replace(quiet.pop(0), seizures=((middle_s, middle_s + 15),))]
            old, new = _tried([general, _adapted(general, [*ictal, *quiet])], later)
            before, after = before + old, after + new
        lost, gained = _harmed(before, after)
        found = (
            f"{_caught(after)} caught, from {_caught(before)}; {_false(after)} false alarms, from "
            f"{_false(before)}; at worst {lost} lost and {gained} gained for one person"
        )
        sound = _caught(after) >= _caught(before) and _false(after) <= _false(before)
        yield Finding(mistake, found, *(("no worse", sound) if mistake in mistakes[:2] else ()))


def four_clips(general: Model, own: list[Record], folder: Path) -> Iterator[Finding]:
    """Join chb01's clips, again and again, into 2 h with each seizure once."""
    parts, seizures, at_s = [], [], 0.0
    ictal, quiet = ([r for r in own if bool(r.seizures) == kind] for kind in (True, False))
    for seizure in [record for record in ictal if record.path.name.startswith("chb01")]:
        for record in [*(r for r in quiet if not r.follows_seizure), seizure]:
            parts.append(_read(record, 0, record.duration_s))
            seizures += [(at_s + onset_s, at_s + end_s) for onset_s, end_s in record.seizures]
            at_s += parts[-1].shape[1] / _RATE_HZ
    signal = np.concatenate(parts, axis=1)
    night = replace(write_record(folder, own[0], signal, _RATE_HZ), seizures=tuple(seizures))
    clips = []
    (old,) = _tried([general], [night], led=False)
    for event in [alarm for alarm in old[0].alarms if alarm not in old[0].false_alarms][:4]:
        start_s, end_s = int(event.onset_s) - 30, event.end_s
        part = signal[:, start_s * _RATE_HZ : int(end_s + 30) * _RATE_HZ]
        clip = write_record(folder, own[0], part, _RATE_HZ)
        clips.append(replace(clip, seizures=((event.onset_s - start_s, end_s - start_s),)))
    model = _adapted(general, clips)
    (new,) = _tried([model], [night], led=False)
    found = (
        f"{_caught(new)} of {len(seizures)}, with {_false(new)} false alarms in {at_s / 3600:.1f} h"
    )
    found += f"; from {_caught(old)} with {_false(old)}"
    found += "; no model was offered" * (model is general)
    exact = (_caught(new), _false(new)) == (len(seizures), 0)
    yield Finding("four clips of chb01", found, "all, and nothing else", exact)
