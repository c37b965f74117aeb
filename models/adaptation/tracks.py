"""What the general model makes of each epoch of a person's EEG."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from detector.arrays import Doubles, Flags, Floats
from detector.engine.extraction import Features
from detector.labels import Span
from detector.model.file import Model
from models.adaptation.head import Summariser, general_part
from models.datasets.excerpts import recorded_excerpt
from models.datasets.records import Record
from models.evaluation.scores import Scored, find_lead_in, model_outputs, run_model
from models.workspace import Workspace

# A seizure that starts sooner than this in its file is seen without a settled background.
_SETTLED_S = 30.0


def within(scored: Scored, spans: Iterable[Span]) -> Flags:
    """Mark the scored epochs that end within any of the spans."""
    inside = np.zeros(len(scored.end_s), bool)
    for span in spans:
        inside[slice(*np.searchsorted(scored.end_s, span, "right"))] = True
    return np.asarray(inside & ~np.isnan(scored.outputs))


@dataclass(frozen=True)
class Track:
    """One record, epoch by epoch. ``summaries`` is ``(epochs, parts, values)``.

    A track that is not ``counted`` teaches, but repeats another and so has no part in the check.
    """

    general: Scored
    in_use: Scored
    summaries: NDArray[np.float16]
    counted: bool = True

    @property
    def record(self) -> Record:
        return self.general.record

    @cached_property
    def logits(self) -> Doubles:
        return np.asarray(logit(np.clip(self.general.outputs, 1e-7, 1 - 1e-7)))

    def within(self, spans: Iterable[Span]) -> Flags:
        return within(self.general, spans)

    def moved(self, by: Floats) -> Scored:
        return replace(self.general, outputs=expit(self.logits + by))


class Tracer:
    """Scores EEG with the model in use, and with the general model that it was made from."""

    def __init__(self, in_use: Model, space: Workspace) -> None:
        self.in_use, self.general, self.space = in_use, general_part(in_use), space
        self._summarise = Summariser(in_use.card.recipe)

    def of_record(
        self, record: Record, records: Sequence[Record], progress: Callable[[float], None]
    ) -> list[Track]:
        """A clip that starts at its seizure is also played after the person's quiet EEG."""
        recipe = self.general.card.recipe
        features = recorded_excerpt(record, recipe, self.space, progress=progress).features
        if features is None:
            return []
        plain = self.of_features(record, features)
        abrupt = any(onset_s < _SETTLED_S for onset_s, _ in record.seizures)
        if not abrupt or (before := find_lead_in(record, records)) is None:
            return [plain]
        lead = recorded_excerpt(before, recipe, self.space).features
        return [replace(plain, counted=False), self.of_features(record, features, lead)]

    def of_features(
        self, record: Record, features: Features, lead: Features | None = None
    ) -> Track:
        recipe = self.general.card.recipe.for_source(record.channels)
        outputs, summaries = [], []
        for _, rows, answer in run_model(self.general, recipe, features, lead):
            outputs.append(np.where(rows.ready, answer.scores.astype(float), np.nan))
            summaries.append(
                self._summarise(recipe.channels, rows.values, answer.inner).astype("f2")
            )
        timing = record, recipe.epoch_s, recipe.stack, features.end_s
        in_use = general = Scored(*timing, np.concatenate(outputs), recipe.channels)
        if self.in_use is not self.general:
            in_use = replace(general, outputs=model_outputs(self.in_use, recipe, features, lead)[1])
        return Track(general, in_use, np.concatenate(summaries))
