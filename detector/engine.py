"""The detector for one recording or stream: push samples, get scores and alarms."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from detector.alarms import AlarmTracker
from detector.arrays import Floats
from detector.errors import InputError, ModelError
from detector.events import Epoch, EpochState, Event, Fault, Sensitivity, Update
from detector.model import Model
from detector.pipeline import Pipeline, Rows
from detector.quality import FAULTS, FaultCodes

_NOTHING = Update()


class Detector:
    """Scores one source whose rows are ``labels``. Use it from one thread at a time.

    How the samples are cut into chunks changes no result, and later samples change no earlier one.
    """

    def __init__(
        self,
        model: Model,
        labels: Sequence[str],
        rate_hz: float,
        sensitivity: Sensitivity = "standard",
    ) -> None:
        self._model, self._rows = model, len(labels)
        self._tracker = AlarmTracker(model.rules(sensitivity), model.epoch_s, model.channels)
        self._pipeline = Pipeline(model.card.recipe, labels, float(rate_hz))
        self.montage = self._pipeline.montage
        found = list(zip(model.channels, self.montage.present, strict=True))
        self.channels = tuple(name for name, present in found if present)
        missing = ", ".join(name for name, present in found if not present)
        self.warnings = [f"scored without {missing}: not among the channels"] if missing else []

    @property
    def time_s(self) -> float:
        """The signal taken so far, gaps included."""
        return self._pipeline.time_s

    @property
    def active(self) -> Event | None:
        """The alarm in progress."""
        return self._tracker.active

    def push(self, samples_uv: ArrayLike) -> Update:
        """Take any number of samples in microvolts, ``(labels, samples)``."""
        epochs: list[Epoch] = []
        events: list[Event] = []
        for rows in self._pipeline.push(self._checked(samples_uv)):
            self._judge(rows, epochs, events)
        return Update(tuple(epochs), tuple(events)) if epochs else _NOTHING

    def skip(self, gap_s: float) -> Update:
        """Pass over missing signal. No epoch spans the gap, and an alarm in progress stays on."""
        if not 0 <= gap_s < math.inf:
            raise InputError(f"a gap must be 0 seconds or more, not {gap_s}")
        self._pipeline.skip(gap_s)
        self._tracker.interrupt()
        return _NOTHING

    def finish(self) -> Update:
        """Say that the input is over, which ends an alarm in progress."""
        ended = self._tracker.finish()
        return Update(events=(ended,)) if ended else _NOTHING

    def _checked(self, samples_uv: ArrayLike) -> Floats:
        try:
            with np.errstate(over="ignore"):
                samples = np.asarray(samples_uv, np.float32)
        except (TypeError, ValueError):
            raise InputError("samples must be an array of numbers, (channels, samples)") from None
        if samples.ndim != 2 or len(samples) != self._rows:
            raise InputError(
                f"samples have shape {samples.shape}, not ({self._rows}, samples): "
                "give one row for each label"
            )
        return samples

    def _judge(self, rows: Rows, epochs: list[Epoch], events: list[Event]) -> None:
        outputs, by_channel = self._model.predict(rows.values)
        if not np.isfinite(outputs[rows.ready]).all():
            raise ModelError(f"the model {self._model.name} gave no number: train it again")
        # A model that does not score channels gets the busiest ones named.
        drives = (rows.activity if by_channel is None else by_channel) * rows.sound
        faulty = np.count_nonzero(rows.faults, axis=1).tolist()
        for at, (end_s, output) in enumerate(
            zip(rows.end_s.tolist(), outputs.tolist(), strict=True)
        ):
            faults = self._name_faults(rows.faults[at]) if faulty[at] else {}
            if rows.ready[at]:
                if event := self._tracker.step(end_s, output, drives[at]):
                    events.append(event)
                epochs.append(Epoch(end_s, self._tracker.score, "scoring", faults))
            else:
                self._tracker.interrupt()
                state: EpochState = "warming_up" if rows.enough[at] else "too_few_channels"
                epochs.append(Epoch(end_s, None, state, faults))

    def _name_faults(self, codes: FaultCodes) -> dict[str, Fault]:
        named = zip(self.montage.input_names, codes, strict=True)
        return {name: fault for name, code in named if (fault := FAULTS[code])}
