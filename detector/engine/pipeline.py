"""The engine's stages, joined for one recording or stream."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from detector.arrays import Floats
from detector.engine.alarms import LONGEST_BLIND_S, AlarmTracker
from detector.engine.extraction import Cut, Extractor, Features
from detector.engine.inference import Inference
from detector.engine.quality import FAULTS, FaultCodes
from detector.engine.stacking import Rows
from detector.errors import InputError, ModelError
from detector.events import Epoch, EpochState, Event, Fault, Sensitivity, Update
from detector.model.coverage import describe_coverage
from detector.model.file import Model
from detector.model.graphs import Answer

_NOTHING = Update()


class Pipeline:
    """What `Detector` wraps. It scores in two steps, so that a server can batch its beds."""

    def __init__(
        self,
        model: Model,
        labels: Sequence[str],
        rate_hz: float,
        sensitivity: Sensitivity = "standard",
        longest_blind_s: float = LONGEST_BLIND_S,
    ) -> None:
        self._model, self._rows = model, len(labels)
        self._extractor = Extractor(model.card.recipe, labels, float(rate_hz))
        self.montage, recipe = self._extractor.montage, self._extractor.recipe
        self._inference = Inference(model, recipe)
        self.channels = tuple(compress(recipe.channels, self.montage.present))
        self.rules = model.rules(sensitivity, self.channels)
        self._tracker = AlarmTracker(self.rules, model.epoch_s, recipe.channels, longest_blind_s)
        self.warnings = describe_coverage(model.card, self.channels, sensitivity)

    @property
    def time_s(self) -> float:
        """The signal taken so far, gaps included."""
        return self._extractor.time_s

    @property
    def active(self) -> Event | None:
        """The alarm in progress."""
        return self._tracker.active

    def push(self, samples_uv: ArrayLike) -> Update:
        """Take any number of samples in microvolts, ``(labels, samples)``."""
        return self.judge(self.cut(samples_uv))

    @property
    def lacking(self) -> int:
        """How many more samples complete the next epoch."""
        return self._extractor.ring.lacking

    def cut(self, samples_uv: ArrayLike) -> Iterator[Cut]:
        """The first half of `push`: give the epochs that the samples complete."""
        return self._extractor.cut(self._checked(samples_uv))

    def judge(self, cuts: Iterable[Cut]) -> Update:
        """The second half of `push`: score those epochs."""
        epochs: list[Epoch] = []
        events: list[Event] = []
        for cut in cuts:
            for part in self._inference.push(cut.features()):
                self._judge(*part, epochs, events)
        return Update(tuple(epochs), tuple(events)) if epochs else _NOTHING

    def skip(self, gap_s: float) -> Update:
        """Pass over missing signal. A short gap is filled in, and no epoch spans a longer one."""
        if not 0 <= gap_s < math.inf:
            raise InputError(f"a gap must be 0 seconds or more, not {gap_s}")
        self._extractor.skip(gap_s)
        return _NOTHING

    def finish(self) -> Update:
        """Say that the input is over, which ends an alarm in progress."""
        ended = self._tracker.finish()
        return Update(events=(ended,)) if ended else _NOTHING

    def _checked(self, samples_uv: ArrayLike) -> Floats:
        try:
            samples = np.asarray(samples_uv)
            if samples.dtype != np.float32:
                with np.errstate(over="ignore"):
                    samples = samples.astype(np.float32)
        except (TypeError, ValueError):
            raise InputError("samples must be an array of numbers, (channels, samples)") from None
        if samples.ndim != 2 or len(samples) != self._rows:
            raise InputError(
                f"samples have shape {samples.shape}, not ({self._rows}, samples): "
                "give one row for each label"
            )
        return samples

    def _judge(
        self,
        features: Features,
        rows: Rows,
        answer: Answer,
        epochs: list[Epoch],
        events: list[Event],
    ) -> None:
        outputs, by_channel = answer.scores, answer.channel_scores
        if not np.isfinite(outputs[rows.ready]).all():
            raise ModelError(f"the model {self._model.name} gave no number: train it again")
        # A model that does not score channels gets the busiest ones named.
        drives = (features.activity if by_channel is None else by_channel) * rows.usable
        faulty = np.count_nonzero(features.faults, axis=1).tolist()
        bridged_s = features.bridged_s.tolist()
        if features.number[0] == 1:
            self._tracker.interrupt()
        for at, end_s in enumerate(features.end_s.tolist()):
            faults = self._name_faults(features.faults[at]) if faulty[at] else {}
            if rows.ready[at]:
                if event := self._tracker.step(end_s, float(outputs[at]), drives[at]):
                    events.append(event)
                epochs.append(Epoch(end_s, self._tracker.score, "scoring", faults, bridged_s[at]))
            else:
                self._tracker.interrupt()
                enough = features.usable[at].sum() >= self._extractor.recipe.min_usable
                state: EpochState = "warming_up" if enough else "too_few_channels"
                epochs.append(Epoch(end_s, None, state, faults, bridged_s[at]))

    def _name_faults(self, codes: FaultCodes) -> dict[str, Fault]:
        named = zip(self.montage.input_names, codes, strict=True)
        return {name: fault for name, code in named if (fault := FAULTS[code])}
