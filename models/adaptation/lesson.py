"""One fit to all of a person's EEG, and one without each fold of it."""

from collections.abc import Sequence

import numpy as np

from detector.arrays import Floats
from detector.model.card import Card
from models.adaptation.correction import Strength
from models.adaptation.evidence import Evidence
from models.adaptation.head import Scaling
from models.adaptation.holdout import FOLDS, deal
from models.adaptation.tracks import Track
from models.evaluation.scores import Scored


class Lesson:
    """Its scores come in pairs, one for each record: the model in use's, and the adapted one's."""

    def __init__(
        self, tracks: Sequence[Track], anchors: Sequence[Track], card: Card, scaling: Scaling
    ) -> None:
        evidence, self._tracks = Evidence(tracks, anchors, card, scaling), tracks
        self.dealt, self.hidden = deal(tracks, card), evidence.hidden
        self.correction = evidence.fit()
        folds = np.concatenate(self.dealt.folds)
        vectors = evidence.vectors[: len(folds)]
        self._fitted = self.correction.sums(vectors)
        self._held_out = self._fitted.copy()
        for fold in range(FOLDS):
            own = folds == fold
            self._held_out[own] = evidence.fit(own).sums(vectors[own])

    def fitted(self, strength: Strength) -> list[tuple[Scored, Scored]]:
        return [(t.in_use, t.moved(by)) for t, by in self._by_track(self._fitted, strength)]

    def held_out(self, strength: Strength) -> list[tuple[Scored, Scored]]:
        return [(t.in_use, t.moved(by)) for t, by in self._by_track(self._held_out, strength)]

    def _by_track(self, sums: Floats, strength: Strength) -> list[tuple[Track, Floats]]:
        ends = np.cumsum([len(track.logits) for track in self._tracks])
        parts = zip(self._tracks, np.split(strength(sums), ends[:-1]), strict=True)
        return [(track, by) for track, by in parts if track.counted]
