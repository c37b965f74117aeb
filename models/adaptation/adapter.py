"""Fit a correction to a person's reviewed EEG, and offer it only if it passes the check."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.events import Sensitivity
from detector.model.card import SENSITIVITIES, Adapted, Card
from detector.model.file import Model
from models.adaptation.check import Comparison, compare
from models.adaptation.correction import SPILL, Correction, Strength
from models.adaptation.doubts import as_unread, left_out, ordinary_eeg, plain_seizures
from models.adaptation.evidence import fit_scaling
from models.adaptation.head import Scaling, check_adaptable, with_head
from models.adaptation.holdout import Deal, deal
from models.adaptation.lesson import Lesson
from models.adaptation.probes import make_probes
from models.adaptation.tracks import Tracer, Track
from models.datasets.records import Record
from models.evaluation.scores import Scored
from models.training.model_file import describe_data
from models.workspace import Workspace

# The first that passes the check is taken, unless a later one passes and catches more.
_WITH_SEIZURES = [Strength(rise=share) for share in (1.0, 0.8, 0.6, 0.3, 0.0)]
_WITH_SEIZURES += [Strength(spill=spill) for spill in (2.0, 1.0, 0.0)]
# With no confirmed seizure, there is no reason to raise a score, and no real one to show that a
# fall is safe: so a moderate fall comes first.
_WITHOUT_SEIZURES = [Strength(rise=0.0, fall=share) for share in (0.6, 1.0, 0.3)]
_FEWEST_QUIET_S = 20.0
_SCORING_SHARE = 0.7


@dataclass(frozen=True)
class Adaptation:
    """``model`` is None if there is nothing better to offer, and ``verdict`` says why.

    ``comparisons`` rest on events and hours that were held out of the fit. ``scores`` has each
    record as the model in use scores it, and as the offered model does.
    """

    verdict: str
    model: Model | None = None
    comparisons: dict[Sensitivity, Comparison] = field(default_factory=dict)
    scores: list[tuple[Scored, Scored]] = field(default_factory=list)


class _Trial(NamedTuple):
    """What the check made of the correction at one strength."""

    passed: bool
    verdict: str
    comparisons: dict[Sensitivity, Comparison]
    correction: Correction

    @property
    def gained(self) -> int:
        standard = self.comparisons["standard"]
        return standard.adapted.caught - standard.in_use.caught


def adapt_model(
    in_use: Model,
    records: Sequence[Record],
    space: Workspace,
    name: str,
    study: str,
    progress: Callable[[float], None] = lambda done: None,
) -> Adaptation:
    """Adapt to one person's ``records``. An adapted model starts again from its general one."""
    check_adaptable(in_use)
    tracer, tracks, done_s = Tracer(in_use, space), list[Track](), 0.0
    total_s = sum(record.duration_s for record in records) or 1

    def report(into_s: float) -> None:
        progress(_SCORING_SHARE * min(1.0, (done_s + into_s) / total_s))

    for record in records:
        tracks += tracer.of_record(record, records, report)
        done_s += record.duration_s
    plain = plain_seizures(tracks, deal(tracks, in_use.card).false_alarms)
    tracks = [as_unread(track, plain) for track in tracks]
    if lacking := _lacking(tracks, deal(tracks, in_use.card)):
        return Adaptation(f"There is too little to learn from: {lacking}.{left_out(plain, [])}")
    probes = make_probes(tracer, [t.record for t in tracks if t.counted], np.random.default_rng(0))
    if not any(probe.within(probe.record.seizures).any() for probe in probes):
        return Adaptation("There is too little to learn from: no stretch of EEG is long enough.")
    scaling = fit_scaling(in_use.card, probes)
    lesson = Lesson(tracks, probes[::2], in_use.card, scaling)
    progress(_SCORING_SHARE + (1 - _SCORING_SHARE) / 2)
    if doubted := ordinary_eeg(lesson.held_out(Strength(spill=0)), lesson.dealt.seizures):
        lesson = Lesson([as_unread(t, doubted) for t in tracks], probes[::2], in_use.card, scaling)

    trial = _best_trial(lesson, probes[1::2], in_use.card, scaling)
    verdict = trial.verdict + left_out(plain, doubted)
    if not trial.passed:
        return Adaptation(verdict, None, trial.comparisons)
    card = _card(tracer, records, lesson.dealt, name, study, verdict)
    model = with_head(tracer.general, scaling, trial.correction, card)
    return Adaptation(verdict, model, trial.comparisons, lesson.fitted(trial.correction.strength))


def _best_trial(lesson: Lesson, probes: Sequence[Track], card: Card, scaling: Scaling) -> _Trial:
    """Check each strength. Give the best that passes, or else the refusal that catches most."""
    trials, seizures = [], len(lesson.dealt.seizures)
    sums = [lesson.correction.sums(scaling(probe.summaries)) for probe in probes]
    for strength in _WITH_SEIZURES if seizures else _WITHOUT_SEIZURES:
        real = lesson.held_out(strength)
        simulated = _try_probes(probes, [strength(by) for by in sums])
        found = {s: compare(real, simulated, card, s) for s in SENSITIVITIES}
        better, verdict = _verdict(found, lesson.hidden, lesson.dealt.halved)
        correction = replace(lesson.correction, strength=strength)
        trial = _Trial(better and len(correction.heights) > 0, verdict, found, correction)
        # Less spill risks false alarms, so it must win half of the marked seizures.
        if not trial.passed or strength.spill == SPILL or 2 * trial.gained >= seizures:
            trials.append(trial)
    if passed := [trial for trial in trials if trial.passed]:
        return max(passed, key=lambda trial: trial.gained)
    return max(trials, key=lambda trial: sum(c.adapted.caught for c in trial.comparisons.values()))


def _lacking(tracks: Sequence[Track], dealt: Deal) -> str:
    if not (dealt.seizures or dealt.false_alarms):
        return "no seizure is marked, and no false alarm is known"
    quiet_s = sum(
        track.general.epoch_s * track.within([*track.record.background, *track.record.unread]).sum()
        for track in tracks
        if track.counted
    )
    if quiet_s < _FEWEST_QUIET_S:
        return f"add at least {_FEWEST_QUIET_S:g} s of this person's EEG outside seizures"
    return ""


def _try_probes(probes: Sequence[Track], moves: Sequence[Floats]) -> list[tuple[Scored, Scored]]:
    """For a seizure the mark to meet is the general model's, so that losses cannot add up."""
    return [
        (probe.general if probe.record.seizures else probe.in_use, probe.moved(by))
        for probe, by in zip(probes, moves, strict=True)
    ]


def _verdict(found: dict[Sensitivity, Comparison], hidden: int, halved: bool) -> tuple[bool, str]:
    """A model is better if it gains at some sensitivity, and does harm at none."""
    order: tuple[Sensitivity, ...] = "standard", "high", "low"
    catches_more = any(pair.adapted.caught > pair.in_use.caught for pair in found.values())
    for setting in order:
        if harms := found[setting].harms(hidden, catches_more):
            said = f"at {setting} sensitivity it {', and '.join(harms)}"
            return False, f"The adapted model is worse than the one in use: {said}."
    for setting in order:
        if gains := found[setting].gains():
            said = f"at {setting} sensitivity it {', and '.join(gains)}"
            doubt = " With so few events, each half of one was checked by a fit to the other."
            return True, f"The adapted model is better than the one in use: {said}.{doubt * halved}"
    return False, "The adapted model is no better than the one in use."


def _card(
    tracer: Tracer, records: Sequence[Record], dealt: Deal, name: str, study: str, verdict: str
) -> Card:
    card, old = tracer.in_use.card, tracer.in_use.card.adapted
    adapted = Adapted(
        base=old.base if old else card.name,
        base_sha256=old.base_sha256 if old else hashlib.sha256(tracer.in_use.content).hexdigest(),
        study=study,
        events=tuple((r.path.name, *span) for r, span in (*dealt.seizures, *dealt.false_alarms)),
        data=describe_data(records),
    )
    method = f"Checked on events and hours that were held out of the fit. {verdict}"
    about = {"name": name, "patient": records[0].person, "adapted": adapted}
    return card.model_copy(update=about | {"quality": {}, "quality_method": method})
