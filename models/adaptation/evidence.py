"""Every epoch of a person's EEG in one table, with what the review asks of it."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from detector.arrays import Doubles, Flags, Floats, Ints
from detector.labels import Span
from detector.labels.spans import subtract_spans
from detector.model.card import Card
from detector.model.recipe import feature_count
from models.adaptation.correction import SPILL, Correction, fit_correction
from models.adaptation.head import Scaling
from models.adaptation.tracks import Track

# The distance, in standard deviations of each value, at which two epochs cease to be alike.
_REACH = 2.0
# The share of that distance that goes to the values which tell this person's seizures best.
_EMPHASIS = 0.7
# How far past the threshold an example should end up, in logits, and the most that it may ask.
_SEIZURE_MARGIN, _QUIET_MARGIN, _REJECTED_MARGIN, _MOST_ASKED = 4 + SPILL, 1.5, 3.5, 10 + SPILL
# An epoch is a seizure's once this much of it has been seen. Marks are loose, so the time just
# before and after a seizure teaches nothing.
_SEEN_S, _BEFORE_S, _AFTER_S = 2.0, 6.0, 20.0
# The epochs that a fit takes: from a seizure's start, from its rest, and of each other kind.
_EARLY, _LATER, _MOST = 8, 6, 300
_HIDDEN_EPOCHS = 30


class Kind(IntEnum):
    """``READ`` is reviewed background. Only a ``PROBE`` has a simulated seizure."""

    NONE, SEIZURE, READ, UNREAD, PROBE, QUIET_PROBE = range(6)


class Epochs(NamedTuple):
    """``moves`` is how far each should move at least: up for a seizure or probe, or else down."""

    kinds: Ints
    moves: Doubles


def fit_scaling(card: Card, tracks: Sequence[Track]) -> Scaling:
    """Fit to EEG that has both seizures and background, so that both keep their differences."""
    sample = np.concatenate([t.summaries[~np.isnan(t.logits)] for t in tracks], dtype=np.float32)
    centre, width = sample.mean(axis=0), feature_count(card.recipe)
    spread = (sample - centre).std(axis=(0, 1))
    # The features and the network's inner ones weigh the same, however many there are of each.
    groups = [own for own in np.split(spread, [width]) if len(own)]
    scale = [
        (len(groups) * len(own) * len(centre)) ** -0.5 / (own + 0.1 * own.mean() + 1e-3)
        for own in groups
    ]
    return Scaling(centre, np.asarray(np.concatenate(scale) / _REACH, np.float32))


def _spaced(places: Ints, count: int) -> Ints:
    """Take at most ``count`` of them, at even steps."""
    return places[np.linspace(0, len(places) - 1, min(count, len(places)), dtype=int)]


def _seizure_epochs(track: Track, seizure: Span) -> Ints:
    onset_s, end_s = seizure
    places = np.flatnonzero(track.within([(min(onset_s + _SEEN_S, end_s - 1), end_s + 1)]))
    return np.concatenate([places[:_EARLY], _spaced(places[_EARLY:], _LATER)])


def _thresholds(track: Track, card: Card) -> list[float]:
    rules = (card.rules(setting, track.general.channels) for setting in ("high", "standard"))
    return [float(logit(min(one.threshold, 1 - 1e-6))) for one in rules]


def _of_review(track: Track, card: Card) -> Epochs:
    """Unread EEG may hide a seizure, so it holds the model back but never pushes it down."""
    record, (high, standard) = track.record, _thresholds(track, card)
    kinds, moves = np.zeros(len(track.logits), int), track.logits - high + _QUIET_MARGIN
    near = [(onset_s - _BEFORE_S, end_s + _AFTER_S) for onset_s, end_s in record.seizures]
    alarms = track.general.alarms(card.rules("high", track.general.channels))
    sounding = [(a.onset_s - _BEFORE_S, (a.end_s or a.alarm_s) + _AFTER_S) for a in alarms]
    unread = track.within(subtract_spans(record.unread, [*near, *sounding]))
    kinds[unread], moves[unread] = Kind.UNREAD, np.minimum(moves[unread], 0)
    kinds[track.within([*subtract_spans(record.background, near), *record.rejected])] = Kind.READ
    moves[track.within(sounding) & (moves > 0)] += _REJECTED_MARGIN - _QUIET_MARGIN
    for seizure in record.seizures:
        own = _seizure_epochs(track, seizure)
        kinds[own], moves[own] = Kind.SEIZURE, standard + _SEIZURE_MARGIN - track.logits[own]
    return Epochs(kinds, np.minimum(moves, _MOST_ASKED))


def _of_probe(track: Track, card: Card) -> Epochs:
    """What the general model catches must stay caught, and what it lets pass must still pass."""
    (high, standard), kinds = _thresholds(track, card), np.zeros(len(track.logits), int)
    if not track.record.seizures:
        kinds[track.within([(track.record.duration_s / 2, np.inf)])] = Kind.QUIET_PROBE
        return Epochs(kinds, np.minimum(track.logits - high, 0))
    caught = np.flatnonzero(track.within(track.record.seizures) & (track.logits > high))
    # Its faint epochs are much like a false alarm's, and holding them would keep that sounding.
    kinds[caught[np.argsort(-track.logits[caught])[:_LATER]]] = Kind.PROBE
    return Epochs(kinds, np.minimum(standard + _SEIZURE_MARGIN - track.logits, 0))


class Evidence:
    """The tracks' epochs end to end, and after them those of the ``anchors``, which are probes."""

    def __init__(
        self, tracks: Sequence[Track], anchors: Sequence[Track], card: Card, scaling: Scaling
    ) -> None:
        parts = [_of_review(t, card) for t in tracks] + [_of_probe(t, card) for t in anchors]
        self._kinds, self._moves = map(np.concatenate, zip(*parts, strict=True))
        self.vectors = np.concatenate([scaling(track.summaries) for track in (*tracks, *anchors)])
        # Unread EEG is allowed to hold twice as many seizures as were marked.
        marked = sum(len(track.record.seizures) for track in tracks if track.counted)
        self.hidden = 2 * marked

    def fit(self, held_out: Flags | None = None) -> Correction:
        """Fit to all but the ``held_out`` epochs of the tracks."""
        kinds = self._kinds.copy()
        if held_out is not None:
            kinds[: len(held_out)][held_out] = Kind.NONE
        seizures, read, unread, probes, calm = (
            np.flatnonzero(kinds == kind) for kind in list(Kind)[1:]
        )
        seizures = _spaced(seizures, 2 * _MOST)
        emphasis = self._emphasis(seizures, _spaced(np.concatenate([read, unread]), _MOST), calm)
        lift = self._lift(seizures, emphasis)
        unread = self._less_hidden(unread, lift)
        quiet = np.concatenate([read, unread])
        hardest = quiet[np.argsort(-(self._moves + lift)[quiet])[:_MOST]]
        calm = calm[np.argsort(-(self._moves + lift)[calm])[: _MOST // 2]]
        loudest = read[np.argsort(-self._moves[read])[: _MOST // 2]]
        chosen = np.unique(
            np.concatenate([seizures, probes, calm, hardest, loudest, _spaced(quiet, _MOST)])
        )
        signs = np.where(np.isin(kinds[chosen], (Kind.SEIZURE, Kind.PROBE)), 1.0, -1.0)
        return fit_correction(self.vectors[chosen], emphasis, signs, self._moves[chosen])

    def _emphasis(self, seizures: Ints, *others: Ints) -> Floats:
        """Weigh each value by how well it parts the seizures from the rest.

        A seizure under two electrodes changes few of the values, and the others would drown it.
        """
        if not len(seizures):
            return np.ones(self.vectors.shape[1], np.float32)
        ictal, rest = self.vectors[seizures], self.vectors[np.concatenate(others)]
        spread = ictal.var(axis=0) + rest.var(axis=0)
        apart = np.square(ictal.mean(axis=0) - rest.mean(axis=0)) / (spread + 0.1 * spread.mean())
        return np.asarray(np.sqrt(1 - _EMPHASIS + _EMPHASIS * apart / apart.mean()), np.float32)

    def _lift(self, seizures: Ints, emphasis: Floats) -> Floats:
        """Say how far each epoch would rise, if the seizures met with no resistance."""
        if not len(seizures):
            return np.zeros(len(self.vectors), np.float32)
        alone = fit_correction(
            self.vectors[seizures], emphasis, np.ones(len(seizures)), self._moves[seizures]
        )
        return alone.sums(self.vectors)

    def _less_hidden(self, unread: Ints, lift: Floats) -> Ints:
        """Leave out the few stretches that are most like the marked seizures."""
        for _ in range(self.hidden):
            if len(unread):
                likeliest = unread[np.argmax((self._moves + lift)[unread])]
                unread = unread[np.abs(unread - likeliest) > _HIDDEN_EPOCHS]
        return unread
