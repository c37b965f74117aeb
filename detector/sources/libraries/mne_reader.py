"""BrainVision, EEGLAB, FIF, Nihon Kohden, Persyst and others, read in blocks by MNE."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.libraries.calls import complaints, library_call, load_library
from detector.sources.limits import check_channels, check_duration, check_rate
from detector.sources.names import Format, beside
from detector.sources.opening import first_bytes
from detector.sources.reader import Annotation, Reader, Run
from detector.sources.selection import MARKED_BAD, Signal
from detector.sources.tables import read_text
from detector.sources.units import microvolts_per
from detector.text import listing, printable

# FIF keeps time through a skip. At a seam, the file goes on as if no time had passed.
_SKIP = "BAD_ACQ_SKIP"
_SEAMS = {"boundary", "BAD boundary", "EDGE boundary", "New Segment/"}
_HARMLESS = re.compile(
    r"filter|coordinate|head radius|naming convention|boundary|PNT|Unknown types|DataPoints"
    r"|meas(urement)?[ _]date|fiducial|position|expanding outside",
    re.IGNORECASE,
)
# Types whose values are no voltage. MNE's "misc" is often EEG: Cz in Nihon Kohden, for one.
_UNITS_OF_TYPES = {"stim": "code", "mag": "T", "grad": "T/m", "ref_meg": "T"}


class MneReader(Reader):
    """``folder``, if given, is all that the file may refer to."""

    def __init__(self, path: Path, kind: Format, folder: Path | None) -> None:
        super().__init__()
        mne = load_library("mne", kind.name)
        self.format, self._call = kind.name, (kind.name, path, folder)
        with library_call(*self._call), complaints("mne", path) as said:
            self._raw = raw = _open_raw(mne, path, kind)
            self.signals = _describe(raw, kind)
            marks = _marks(raw)
        self.warnings += [f"MNE: {text}" for text in said if not _HARMLESS.search(text)]
        rate_hz, count = float(raw.info["sfreq"]), int(raw.n_times)
        if not rate_hz > 0:
            raise InputError("its header gives no sampling rate; export the recording again")
        check_channels(len(self.signals))
        check_rate(rate_hz)
        check_duration(count / rate_hz)
        self.record_s, self.record_bytes = 1 / rate_hz, 8 * len(self.signals)
        # MNE gives every voltage in volts, and a user's --unit speaks of the file's own numbers.
        self._to_own_unit = np.array([1e6 / (microvolts_per(s.unit) or 1e6) for s in self.signals])
        if date := raw.info["meas_date"]:
            self.start_time = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)

        self.annotations = [mark for mark in marks if mark[2] not in (_SKIP, *_SEAMS)]
        seams_s = [onset_s for onset_s, _, text in marks if text in _SEAMS]
        seams_s += _persyst_seams_s(path, rate_hz) if kind.reader == "persyst" else []
        self.runs = self._find_runs(marks, seams_s, rate_hz, count)

    def _find_runs(
        self, marks: Sequence[Annotation], seams_s: Sequence[float], rate_hz: float, count: int
    ) -> list[Run]:
        seams = sorted({math.ceil(round(seam_s * rate_hz, 1)) for seam_s in seams_s})
        if seams := [seam for seam in seams if 0 < seam < count]:
            self.warnings.append(
                f"it was paused or cut at {listing([f'{s / rate_hz:.6g} s' for s in seams], 5)}; "
                "times count its samples, without the time that is missing there"
            )
        # A run ends at a seam too: MNE misreads a stretch that spans Nihon Kohden's blocks.
        holes = [(seam, seam) for seam in seams] + [
            (round(onset_s * rate_hz), round((onset_s + length_s) * rate_hz))
            for onset_s, length_s, text in marks
            if text == _SKIP
        ]
        runs, first = [], 0
        for stop, resume in [*sorted(holes), (count, count)]:
            if first < min(stop, count):
                runs.append(Run(first, min(stop, count), first / rate_hz))
            first = max(first, resume)
        if not runs:
            raise InputError("it holds no samples; export or copy it again")
        return runs

    def read(
        self, rows: Sequence[int], scales: Sequence[float], run: Run, first: int, stop: int
    ) -> Floats:
        with library_call(*self._call), np.errstate(all="ignore"):
            volts = self._raw.get_data(
                list(rows), start=run.first + first, stop=run.first + stop, verbose="error"
            )
            volts *= (self._to_own_unit[list(rows)] * scales)[:, None]
            return np.asarray(volts, np.float32)


def _open_raw(mne: Any, path: Path, kind: Format) -> Any:
    is_ant = kind.reader == "cnt" and first_bytes(path).startswith((b"RIFF", b"RF64"))
    read = getattr(mne.io, "read_raw_ant" if is_ant else f"read_raw_{kind.reader}")
    settings = {"ch_type": "eeg"} if kind.reader == "nicolet" else {}
    try:
        return read(str(path), verbose="warning", **settings)
    except UnicodeDecodeError:
        if kind.reader != "brainvision" or not (markers := beside(path, ".vmrk")):
            raise
    # MNE looks for the date in the marker file as if that were always UTF-8.
    raw = read(str(path), overrides={"marker_fname": False}, verbose="warning")
    marks = mne.read_annotations(markers[0], raw.info["sfreq"])
    return raw.set_annotations(mne.Annotations(marks.onset, marks.duration, marks.description))


def _describe(raw: Any, kind: Format) -> list[Signal]:
    declared = getattr(raw, "_orig_units", None) or {}
    usual = "V" if kind.reader == "fif" else "µV"
    return [
        Signal(
            printable(name),
            _UNITS_OF_TYPES.get(its_type)
            or printable(declared.get(name, usual)).replace("n/a", "V"),
            float(raw.info["sfreq"]),
            MARKED_BAD if name in raw.info["bads"] else None,
        )
        for name, its_type in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]


def _marks(raw: Any) -> list[Annotation]:
    found = raw.annotations
    onsets_s, lengths_s = found.onset - raw.first_time, np.nan_to_num(found.duration)
    # BrainVision puts a marker's type before its text.
    texts = (printable(str(text)).removeprefix("Comment/") for text in found.description)
    return sorted(zip(onsets_s.tolist(), lengths_s.tolist(), texts, strict=True))


def _persyst_seams_s(path: Path, rate_hz: float) -> list[float]:
    """Find where the clock in ``[SampleTimes]``, which MNE passes over, jumps."""
    section = read_text(path).lower().partition("[sampletimes]")[2].partition("[")[0]
    pairs = re.findall(r"^(\d{1,15})=(\d{1,15}(?:\.\d*)?)", section, re.MULTILINE)
    times_s = [(int(sample) / rate_hz, float(clock_s)) for sample, clock_s in pairs]
    return [
        at_s
        for (before_s, clock_before_s), (at_s, clock_s) in pairwise(times_s)
        if abs(math.remainder(clock_s - clock_before_s - (at_s - before_s), 24 * 3600)) > 1
    ]
