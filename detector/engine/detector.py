"""The public detector for one recording or stream: push samples, get scores and alarms."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from detector.engine.pipeline import Pipeline
from detector.events import Event, Sensitivity, Update
from detector.model.file import Model
from detector.sources.pairing import is_guess, unknown_labels


class Detector:
    """Scores one recording or stream. Use it from one thread at a time.

    How the samples are cut into chunks changes no result, and later samples change no earlier one.

    Args:
        model: From `load_model`.
        labels: The name of each row of samples, such as ``"Fp1"`` or ``"F7-T7"``.
        rate_hz: Samples a second, from 64 to 32,768.
        sensitivity: ``"low"``, ``"standard"`` or ``"high"``.

    Attributes:
        channels: The channels that are scored.
        warnings: What ``labels`` lack of a full cap. With few channels, this starts with
            "limited coverage" and says how many seizures such a montage was found to catch.

    Raises:
        InputError: The rate or the sensitivity is out of range, or too few labels are known.
    """

    def __init__(
        self,
        model: Model,
        labels: Sequence[str],
        rate_hz: float,
        sensitivity: Sensitivity = "standard",
    ) -> None:
        self._pipeline = Pipeline(model, labels, rate_hz, sensitivity)
        self.channels, self.warnings = self._pipeline.channels, self._pipeline.warnings
        if model.card.recipe.is_sequence and is_guess(labels, self.channels):
            raise unknown_labels(labels)

    @property
    def time_s(self) -> float:
        """The signal taken so far, gaps included."""
        return self._pipeline.time_s

    @property
    def active(self) -> Event | None:
        """The alarm in progress."""
        return self._pipeline.active

    def push(self, samples_uv: ArrayLike) -> Update:
        """Take samples, and give the epochs and alarm changes that they complete.

        Args:
            samples_uv: Microvolts, ``(labels, samples)``, with any number of samples.

        Raises:
            InputError: They are not numbers, or not one row for each label.
            ModelError: The model gave no number.
        """
        return self._pipeline.push(samples_uv)

    def skip(self, gap_s: float) -> Update:
        """Pass over missing signal. Times stay true, and an alarm in progress stays on.

        A gap of up to 0.75 s is filled in, and a longer one needs a new warm-up. After over 5
        minutes without a score, the next score ends the alarm, so that a new seizure raises one.

        Args:
            gap_s: The seconds that are missing.

        Raises:
            InputError: ``gap_s`` is negative or not finite.
        """
        return self._pipeline.skip(gap_s)

    def finish(self) -> Update:
        """Say that the input is over, and give the end of any alarm in progress."""
        return self._pipeline.finish()
