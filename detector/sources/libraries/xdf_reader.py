"""XDF, which LSL's own recorder writes. pyxdf reads a file whole, so it is all held in memory."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from detector.arrays import Doubles, Floats
from detector.errors import InputError
from detector.sources.electrodes import is_electrode, split_label
from detector.sources.libraries.calls import complaints, library_call, load_library
from detector.sources.limits import check_channels, check_duration, check_rate
from detector.sources.opening import open_binary
from detector.sources.reader import Reader, Run
from detector.sources.selection import Signal
from detector.text import listing, printable

# As in a live stream, a shorter jump in the timestamps is taken for jitter.
_GAP_S = 0.35
_RATE_TOLERANCE = 0.02
# MNE-LSL writes a unit as the power of ten of volts.
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


class XdfReader(Reader):
    """The file's EEG stream, with the samples of its marker streams as annotations."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        pyxdf = load_library("pyxdf", "XDF")
        with library_call("XDF", path, None):
            with complaints("pyxdf", path) as said, open_binary(path, buffered=True) as file:
                streams, header = pyxdf.load_xdf(
                    file, jitter_break_threshold_seconds=_GAP_S, jitter_break_threshold_samples=0
                )
            self.warnings += [f"pyxdf: {text}" for text in said[:3]]
            self._take(streams)
        with suppress(ValueError):
            start = datetime.fromisoformat(_text(_child(header, "info"), "datetime"))
            self.start_time = start.replace(tzinfo=None)

    def _take(self, streams: list[Any]) -> None:
        eeg = _choose_eeg(streams)
        rate_hz, stamps_s = _rate_hz(eeg), eeg["time_stamps"]
        self.format = f"XDF, stream {_text(eeg['info'], 'name')!r}"
        self._samples, self.signals = eeg["time_series"], _describe(eeg)
        check_channels(len(self.signals))
        check_rate(rate_hz)
        self.record_s, self.record_bytes = 1 / rate_hz, 8 * len(self.signals)
        if not np.isfinite(stamps_s).all():
            raise InputError("its timestamps are damaged; export the recording again")
        self.runs = _find_runs(stamps_s, rate_hz)
        check_duration(self.duration_s)
        true_hz = eeg["info"]["effective_srate"]
        if true_hz and abs(true_hz / rate_hz - 1) > _RATE_TOLERANCE:
            self.warnings.append(
                f"it declares {rate_hz:g} Hz, but its timestamps show {true_hz:.4g} Hz; "
                "the declared rate is used"
            )
        self.annotations = sorted(
            (onset_s, 0.0, printable(" ".join(map(str, sample))))
            for stream in streams
            if stream is not eeg and _is_markers(stream)
            for onset_s, sample in zip(
                self._place(stream["time_stamps"], stamps_s), stream["time_series"], strict=True
            )
        )

    def _place(self, times_s: Doubles, stamps_s: Doubles) -> list[float]:
        """Put LSL times on the recording's clock, which counts samples and so drifts from LSL's."""
        ends = [(run, at) for run in self.runs for at in (run.first, run.stop - 1)]
        theirs_s = np.maximum.accumulate([stamps_s[at] for _, at in ends])
        ours_s = [run.start_s + (at - run.first) * self.record_s for run, at in ends]
        outside_s = times_s - np.clip(times_s, theirs_s[0], theirs_s[-1])
        return list(map(float, np.round(np.interp(times_s, theirs_s, ours_s) + outside_s, 4)))

    def read(
        self, rows: Sequence[int], scales: Sequence[float], run: Run, first: int, stop: int
    ) -> Floats:
        block = self._samples[run.first + first : run.first + stop, list(rows)]
        with np.errstate(all="ignore"):
            return np.ascontiguousarray((block * np.array(scales, float)).T, np.float32)


def _children(element: Any, name: str) -> list[Any]:
    """pyxdf gives an XML element as lists by name, or as its text, or as None if it is empty."""
    return element.get(name, []) if isinstance(element, dict) else []


def _child(element: Any, name: str) -> Any:
    found = element.get(name) if isinstance(element, dict) else None
    return found[0] if isinstance(found, list) and found else found


def _text(element: Any, name: str) -> str:
    return printable(found) if isinstance(found := _child(element, name), str) else ""


def _rate_hz(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate"))


def _is_markers(stream: Any) -> bool:
    kind = _text(stream["info"], "type").lower()
    is_text = _text(stream["info"], "channel_format") == "string"
    return is_text or (kind.startswith("marker") and not _rate_hz(stream))


def _describe(stream: Any) -> list[Signal]:
    count, rate_hz = stream["time_series"].shape[1], _rate_hz(stream)
    channels = _children(_child(_child(stream["info"], "desc"), "channels"), "channel")
    signals = []
    for channel in channels if len(channels) == count else [None] * count:
        unit = _POWERS.get(unit := _text(channel, "unit"), unit)
        # Brain Products' programs send raw counts, with the size of one count beside the unit.
        factor = _text(channel, "scaling_factor")
        if factor and unit and stream["time_series"].dtype.kind != "f":
            unit = f"{factor}*{unit}"
        signals.append(Signal(_text(channel, "label") or _text(channel, "name"), unit, rate_hz))
    return signals


def _choose_eeg(streams: list[Any]) -> Any:
    """Take the one stream that is EEG by its type or, failing that, by its labels."""
    found = [
        stream
        for stream in streams
        if isinstance(stream["time_series"], np.ndarray)
        and stream["time_series"].size
        and _rate_hz(stream) > 0
    ]
    found = [one for one in found if _text(one["info"], "type").lower() == "eeg"] or found
    found = [
        stream
        for stream in found
        if any(is_electrode(split_label(signal.label)[0]) for signal in _describe(stream))
    ] or found
    if len(found) == 1:
        return found[0]
    names = listing([_text(stream["info"], "name") for stream in found or streams])
    if found:
        raise InputError(f"several of its streams may be the EEG ({names}); export one alone")
    raise InputError(f"none of its streams ({names}) has samples at a regular rate")


def _find_runs(stamps_s: Doubles, rate_hz: float) -> list[Run]:
    missing_s = np.diff(stamps_s) - 1 / rate_hz
    runs, first, start_s = [], 0, 0.0
    for stop in (np.flatnonzero(missing_s > _GAP_S) + 1).tolist():
        runs.append(Run(first, stop, start_s))
        start_s += (stop - first + round(missing_s[stop - 1] * rate_hz)) / rate_hz
        first = stop
    return [*runs, Run(first, len(stamps_s), start_s)]
