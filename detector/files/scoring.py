"""Score a whole recording, through the same engine as a live stream."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from detector.engine.bridging import MAX_GAP_S
from detector.engine.detector import Detector
from detector.errors import InputError
from detector.events import Epoch, Event, Sensitivity, Update
from detector.model.file import Model, load_model
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.recording import Recording, open_recording
from detector.text import listing

_FAULT_WORDS = {
    "hum": "only mains hum",
    "noise": "only amplifier noise",
    "too_large": "far too large",
}


@dataclass(frozen=True)
class Result:
    """A recording's alarms, from `score_file`. Times count from its first sample.

    Attributes:
        file: The path, or the name that was given for it.
        duration_s: The recording's length, gaps included.
        model: The model's name.
        channels: The channels that were scored.
        warnings: Whatever was assumed or left out, and the seconds that got no score.
        events: The alarms, in order. Each has ended.
        epochs: The timeline of scores behind them.
    """

    file: str
    duration_s: float
    model: str
    channels: tuple[str, ...]
    warnings: list[str]
    events: tuple[Event, ...]
    epochs: tuple[Epoch, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Give what ``score --json`` prints: everything but the timeline."""
        return {
            "file": self.file,
            "duration_s": self.duration_s,
            "model": self.model,
            "channels": list(self.channels),
            "warnings": list(self.warnings),
            "events": [
                {
                    "onset_s": event.onset_s,
                    "alarm_s": event.alarm_s,
                    "end_s": event.end_s,
                    "confidence": event.confidence,
                    "channels": list(event.channels),
                }
                for event in self.events
            ],
        }


def _seconds(time_s: float) -> str:
    return f"{round(time_s, 2):g} s"


def describe_faults(epochs: Sequence[Epoch], epoch_s: float) -> list[str]:
    """Say which inputs were left out of these epochs, why, and for how long."""
    counts = Counter(fault for epoch in epochs for fault in epoch.faults.items())
    alike: dict[tuple[str, int], list[str]] = {}
    for (name, fault), count in counts.items():
        alike.setdefault((fault, count), []).append(name)
    return [
        f"{listing(names)} {_FAULT_WORDS.get(fault, fault)} for {_seconds(count * epoch_s)}"
        for (fault, count), names in alike.items()
    ]


def _check_coverage(recording: Recording, model: Model, epochs: Sequence[Epoch]) -> list[str]:
    """Warn of time that got no score, and refuse a file in which none did."""
    faults = describe_faults(epochs, model.epoch_s)
    scored = sum(epoch.score is not None for epoch in epochs)
    blind = any(epoch.state == "too_few_channels" for epoch in epochs)
    if not scored and (blind or faults):
        raise InputError(
            "nothing could be scored, because too few channels carry EEG "
            f"({'; '.join(faults) or 'the electrodes of each pair are alike'}); "
            "check the electrodes, and the unit (--unit)"
        )
    stack_s = model.stack * model.epoch_s
    if not scored:
        has = (
            "every part between its gaps is shorter"
            if recording.gaps_s
            else f"it lasts {_seconds(recording.duration_s)}"
        )
        raise InputError(
            f"too short to score: {has}, and the model needs {_seconds(stack_s)} of unbroken "
            "signal; give a longer recording"
        )

    warnings = [f"channels left out: {'; '.join(faults)}"] if faults else []
    # Every file starts with a warm-up and may end in a part of an epoch: that is no news.
    tail_s = (recording.duration_s - epochs[-1].end_s) % model.epoch_s
    unscored_s = recording.duration_s - tail_s - (scored - 1) * model.epoch_s - stack_s
    if bridged_s := sum(epoch.bridged_s for epoch in epochs):
        warnings.append(f"{_seconds(max(bridged_s, 0.01))} of lost signal were filled in")
    lengths_s = (end_s - start_s for start_s, end_s in recording.gaps)
    gaps_s = sum(length_s for length_s in lengths_s if length_s > MAX_GAP_S)
    if gaps_s or unscored_s > model.epoch_s / 2:
        causes = [f"{_seconds(gaps_s)} of gaps"] if gaps_s else []
        causes += ["too few usable channels"] if blind or not causes else []
        warnings.append(
            f"{_seconds(max(unscored_s, gaps_s))} of {_seconds(recording.duration_s)} "
            f"could not be scored ({', '.join(causes)}, and warming up again); "
            "a seizure in that time would be missed"
        )
    return warnings


def score_file(
    path: Path | str,
    model: Model | None = None,
    *,
    sensitivity: Sensitivity = "standard",
    options: InputOptions | None = None,
    name: str | None = None,
    on_progress: Callable[[float], object] | None = None,
) -> Result:
    """Find the seizures in a recording.

    Args:
        path: An EDF or BDF file, which may be gzipped or zipped. With the ``formats`` extra, also
            XDF, BrainVision, EEGLAB, FIF and the others that MNE reads.
        model: From `load_model`. The shipped one by default.
        sensitivity: ``"low"``, ``"standard"`` or ``"high"``.
        options: Corrections to the file's units and labels.
        name: Stands for the path in the result and in messages.
        on_progress: Gets the share done, from 0 to 1. It may raise to stop the scoring.

    Raises:
        InputError: The file cannot be read, is past a limit, has too few usable channels, or has
            no epoch that could be scored. An empty result always means that EEG was scored.
        ModelError: The model gave no number.
    """
    model = model or load_model()
    least = model.card.recipe.min_channels
    with open_recording(path, model.channels, options, name, min_channels=least) as recording:
        return score_recording(recording, model, sensitivity, on_progress)


def score_recording(
    recording: Recording,
    model: Model,
    sensitivity: Sensitivity = "standard",
    on_progress: Callable[[float], object] | None = None,
) -> Result:
    """Do what `score_file` does, for a recording that is open for the model's channels."""
    epochs: list[Epoch] = []
    events: list[Event] = []

    def keep(update: Update) -> None:
        epochs.extend(update.epochs)
        events.extend(event for event in update.events if event.end_s is not None)

    with named_errors(recording.name):
        detector = Detector(model, recording.labels, recording.rate_hz, sensitivity)
    for chunk in recording.chunks():
        if chunk.gap_s:
            keep(detector.skip(chunk.gap_s))
        keep(detector.push(chunk.samples_uv))
        if on_progress:
            on_progress(min(1.0, detector.time_s / recording.duration_s))
    keep(detector.finish())
    with named_errors(recording.name):
        coverage = _check_coverage(recording, model, epochs)
    return Result(
        file=recording.name,
        duration_s=recording.duration_s,
        model=model.name,
        channels=detector.channels,
        warnings=[*recording.warnings, *detector.warnings, *coverage],
        events=tuple(events),
        epochs=tuple(epochs),
    )
