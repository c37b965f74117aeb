"""Show how a file or stream was understood, and whether it can be scored."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from detector.engine.detector import Detector
from detector.errors import InputError
from detector.events import Epoch
from detector.files.scoring import describe_faults, score_recording
from detector.labels import Labels, Span, name_passed_over, read_labels
from detector.model.file import Model
from detector.sources.electrodes import standard_label
from detector.sources.formats import open_reader
from detector.sources.lsl.discovery import find_stream
from detector.sources.lsl.inlet import NO_ANSWER, Inlet
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.reader import Reader
from detector.sources.recording import Recording
from detector.sources.selection import MARKED_BAD, Signal
from detector.text import listing

COLUMNS = "#", "label", "read as", "unit", "Hz", "use"
_LISTEN_S = 5.0


def _why_unused(signal: Signal) -> str:
    return {None: "", MARKED_BAD: MARKED_BAD}.get(signal.fault, "no scale")


@dataclass
class Inspection:
    """``signals`` has a row of COLUMNS for each. ``problem`` says why it cannot be scored."""

    name: str
    facts: dict[str, str] = field(default_factory=dict)
    signals: list[tuple[str, ...]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problem: str | None = None

    def list_signals(
        self, signals: Sequence[Signal], found: Sequence[str], used: Sequence[int]
    ) -> None:
        self.signals = [
            (
                str(row + 1),
                signal.label,
                standard_label(label),
                signal.unit,
                f"{signal.rate_hz:g}",
                "used" if row in used else _why_unused(signal),
            )
            for row, (signal, label) in enumerate(zip(signals, found, strict=True))
        ]

    def list_channels(self, channels: Sequence[str], model: Model) -> None:
        of = f"of {len(model.channels)}" if set(channels) <= set(model.channels) else "of its own"
        self.facts["model's channels"] = f"{len(channels)} {of}: {listing(channels)}"


def _list_spans(spans: Sequence[Span]) -> str:
    return ", ".join(f"{onset_s:.10g} to {end_s:.10g} s" for onset_s, end_s in spans)


def _describe_labels(inspection: Inspection, labels: Labels) -> None:
    seizures = _list_spans(labels.seizures) or "none"
    inspection.facts["marked seizures"] = seizures if labels.labelled else "unlabelled"
    more = {
        "labels from": labels.source if labels.labelled else "",
        "unread": _list_spans(labels.unread) if labels.labelled else "",
        "rejected alarms": _list_spans(labels.rejected),
        "unreviewed alarms": _list_spans(labels.detected),
    }
    inspection.facts |= {what: fact for what, fact in more.items() if fact}
    inspection.warnings += labels.warnings
    inspection.warnings += [name_passed_over(labels.passed_over)] if labels.passed_over else []


def _examine_file(
    inspection: Inspection, reader: Reader, model: Model, options: InputOptions
) -> None:
    name, signals = inspection.name, reader.signals
    inspection.facts["format"] = reader.format
    try:
        _describe_labels(inspection, read_labels(reader, name, options.seizure_labels))
    except InputError as error:
        inspection.warnings.append(f"its marked seizures cannot be read: {error}")
    with named_errors(name):
        inspection.list_signals(signals, options.relabel([one.label for one in signals]), ())
        file = Recording(reader, name, model.channels, options, model.card.recipe.min_channels)
    gaps = f", with {file.gaps_s:g} s of gaps" if file.gaps_s else ""
    inspection.facts["length"] = f"{file.duration_s:g} s at {file.rate_hz:g} Hz{gaps}"
    inspection.list_signals(signals, file.selection.found, file.selection.rows)
    result = score_recording(file, model)
    inspection.list_channels(result.channels, model)
    inspection.warnings += result.warnings


def inspect_file(path: Path, model: Model, options: InputOptions) -> Inspection:
    """Read and score the whole file: only that shows whether any of it carries EEG."""
    inspection = Inspection(str(path))
    try:
        with named_errors(inspection.name):
            reader = open_reader(path)
        with reader:
            _examine_file(inspection, reader, model, options)
    except InputError as error:
        inspection.problem = str(error)
    return inspection


def _listen(inlet: Inlet, detector: Detector, epoch_s: float) -> Epoch:
    """Give the verdict on the stream's first whole epoch."""
    inlet.subscribe()
    deadline = time.monotonic() + epoch_s + _LISTEN_S
    while time.monotonic() < deadline and not inlet.lost:
        for chunk in inlet.read():
            if chunk.gap_s:
                detector.skip(chunk.gap_s)
            if epochs := detector.push(chunk.samples_uv).epochs:
                return epochs[0]
        time.sleep(0.05)
    raise InputError(
        f"it sent no {epoch_s:g} s of unbroken signal; check the amplifier and its program"
    )


def _examine_stream(inspection: Inspection, name: str, model: Model, options: InputOptions) -> None:
    found = find_stream(name)
    inspection.facts["stream"] = (
        f"{found.type()}, {found.channel_count()} channels at {found.nominal_srate():g} Hz, "
        f"on {found.hostname()}"
    )
    inlet = Inlet(found, model.channels, options, model.card.recipe.min_channels)
    inspection.list_signals(inlet.signals, inlet.selection.found, inlet.selection.rows)
    detector = Detector(model, inlet.layout.labels, inlet.layout.rate_hz)
    inspection.list_channels(detector.channels, model)
    # Listening would start a replay that waits for its server.
    epoch = None if inlet.is_replay else _listen(inlet, detector, model.epoch_s)
    inspection.facts["signal"] = (
        f"{model.epoch_s:g} s checked" if epoch else "a replay, not checked"
    )
    inspection.warnings += [*inlet.warnings, *detector.warnings]
    inspection.warnings += describe_faults([epoch], model.epoch_s) if epoch else []
    if epoch and epoch.state == "too_few_channels":
        raise InputError("too few channels carry EEG; check the electrodes, and the unit (--unit)")


def inspect_stream(name: str, model: Model, options: InputOptions) -> Inspection:
    """Read a stream's description, and one epoch of its signal."""
    inspection = Inspection(f"LSL stream {name!r}")
    try:
        _examine_stream(inspection, name, model, options)
    except InputError as error:
        inspection.problem = f"{inspection.name}: {error}"
    except RuntimeError:  # pylsl's timeouts and lost connections
        inspection.problem = f"{inspection.name}: {NO_ANSWER}"
    return inspection
