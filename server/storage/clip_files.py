"""A clip on disk: an EDF+ file, and once it is reviewed a label file beside it."""

import json
import math
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyedflib

from detector.arrays import Flags, Floats
from detector.errors import InputError
from detector.labels import Labels
from detector.labels.szcore import events_name, format_labels
from detector.sources.formats import open_reader
from detector.sources.options import InputOptions
from detector.sources.reader import Annotation, Reader
from detector.sources.recording import Recording, open_recording
from server.priority import BRIEFLY_S, give_way, giving_way
from server.schemas import Alarm, Clip, Traces
from server.storage import disk
from server.storage.annotate import annotated
from server.traces import Excerpt, encode, read_excerpt

FORMAT_VERSION = 1
_RAW_FORMAT_VERSION = 1
# None of these notes may read as a label: an unreviewed clip says nothing of the truth.
_FORMAT, _ALARM, _MISSING = "clip format ", "alarm raised", "signal missing"
_DIGITAL_MAX = 32767
_HEADER_MAX_UV = 9_999_998
_OUTLIER_UV = 3000
_NEAR_S = 31


def label_path(clip: Path) -> Path:
    return clip.with_name(events_name(clip))


def write_clip(path: Path, alarm: Alarm, excerpt: Excerpt) -> None:
    """Replace the file in one step, or raise OSError and leave it as it was."""
    rate = Fraction(excerpt.rate_hz).limit_denominator(10)
    per_record = rate.numerator
    samples = excerpt.samples_uv.shape[1]
    records = max(1, math.ceil(samples / per_record))
    digital = np.zeros((len(excerpt.labels), records * per_record), np.int16)
    rows = zip(excerpt.labels, excerpt.samples_uv, digital, strict=True)
    headers = [
        {"label": label.encode("ascii", "replace").decode()[:16], "sample_frequency": float(rate)}
        | _quantise(row_uv, row[:samples])
        for label, row_uv, row in giving_way(rows, BRIEFLY_S)
    ]
    missing = np.ones(digital.shape[1], bool)
    missing[:samples] = ~np.isfinite(excerpt.samples_uv).any(axis=0)
    lead_s = alarm.alarm_s - excerpt.start_s
    notes = [(0.0, -1.0, f"{_FORMAT}{FORMAT_VERSION}"), (lead_s, -1.0, _ALARM)]
    notes += [
        (first / float(rate), count / float(rate), _MISSING) for first, count in _runs(missing)
    ]

    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".part")
    try:
        with pyedflib.EdfWriter(str(draft), len(headers)) as writer:
            # Each annotation signal holds one note a record, and the rest would be dropped.
            writer.set_number_of_annotation_signals(math.ceil(len(notes) / records))
            start = alarm.alarm_time - timedelta(seconds=lead_s)
            # Each of these calls makes the whole header again, which takes milliseconds.
            give_way()
            writer.setStartdatetime(start.replace(microsecond=0, tzinfo=None))
            give_way()
            writer.setSignalHeaders(headers)
            for record in giving_way(np.split(digital, records, axis=1), BRIEFLY_S):
                writer.blockWriteDigitalShortSamples(record.ravel())
            for onset_s, duration_s, text in notes:
                writer.writeAnnotation(onset_s, duration_s, text)
        _check_whole(draft, digital.shape[1] / rate)
        disk.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def write_raw(path: Path, excerpt: Excerpt) -> None:
    """Dump the samples as they are, which is quick enough to do before an alarm goes out.

    The file is a line of JSON, then little-endian float32 microvolts, a channel at a time.
    """
    head = {
        "format": _RAW_FORMAT_VERSION,
        "labels": excerpt.labels,
        "rate_hz": excerpt.rate_hz,
        "start_s": excerpt.start_s,
        "samples": excerpt.samples_uv.shape[1],
    }
    with path.open("wb") as file:
        file.write(json.dumps(head).encode() + b"\n")
        file.write(np.ascontiguousarray(excerpt.samples_uv, "<f4").data)


def read_raw(path: Path) -> Excerpt | None:
    """Give None unless the file is there and whole."""
    with suppress(OSError, ValueError, KeyError, TypeError), path.open("rb") as file:
        head = json.loads(file.readline())
        if head["format"] == _RAW_FORMAT_VERSION:
            labels = tuple(head["labels"])
            samples_uv = np.frombuffer(file.read(), "<f4").reshape(len(labels), head["samples"])
            return Excerpt(labels, head["rate_hz"], head["start_s"], samples_uv)
    return None


def write_label(path: Path, alarm: Alarm) -> None:
    """Make the label file say what the alarm's verdict now is."""
    labels = label_path(path)
    # Should the disk refuse the new label, no label is better than the old one.
    labels.unlink(missing_ok=True)
    if alarm.verdict:
        draft = labels.with_suffix(".part")
        draft.write_text(format_labels(_reviewed(path, alarm)), "utf-8")
        disk.replace(draft, labels)


def labelled_copy(path: Path, alarm: Alarm) -> Iterator[bytes]:
    """Give the clip with its verdict inside, since a download is one file."""
    labels = _reviewed(path, alarm)
    notes = [(onset_s, end_s - onset_s, "seizure") for onset_s, end_s in labels.seizures]
    if alarm.verdict == "false":
        notes = [(0, labels.duration_s, "bckg")]
    return annotated(path, notes)


def read_span(path: Path, alarm: Alarm) -> Clip:
    with _open(path) as clip:
        start_s = _start_s(clip, alarm)
        return Clip(start_s=start_s, end_s=start_s + clip.duration_s)


def read_traces(path: Path, alarm: Alarm, start_s: float, duration_s: float) -> Traces:
    return encode(read_part(path, alarm, start_s, duration_s))


def read_near(path: Path, alarm: Alarm, start_s: float, duration_s: float) -> Excerpt | None:
    """Like `read_part`, but give None if the clip is gone or lies far from that stretch."""
    end_s = math.inf if alarm.end_s is None else alarm.end_s
    if alarm.onset_s - _NEAR_S < start_s + duration_s and start_s < end_s + _NEAR_S:
        with suppress(InputError):
            return read_part(path, alarm, start_s, duration_s)
    return None


def read_part(path: Path, alarm: Alarm, start_s: float, duration_s: float) -> Excerpt:
    """Read a stretch that is given on the alarm's clock."""
    with _open(path) as clip:
        origin_s = _start_s(clip, alarm)
        part = read_excerpt(clip, start_s - origin_s, duration_s)
        for onset_s, length_s, _ in _notes(clip, _MISSING):
            ends = (onset_s - part.start_s, onset_s + length_s - part.start_s)
            first, stop = (max(0, round(end_s * part.rate_hz)) for end_s in ends)
            part.samples_uv[:, first:stop] = np.nan
    return Excerpt(part.labels, part.rate_hz, part.start_s + origin_s, part.samples_uv)


def _open(path: Path) -> Recording:
    # The unit is ours, so however odd the amplitude, the reviewer gets to see it.
    return open_recording(path, None, InputOptions(unit="uV"), name="the clip")


def _notes(clip: Recording | Reader, prefix: str) -> list[Annotation]:
    return [note for note in clip.annotations if note[2].startswith(prefix)]


def _start_s(clip: Recording, alarm: Alarm) -> float:
    formats = [text for _, _, text in _notes(clip, _FORMAT)]
    if formats != [f"{_FORMAT}{FORMAT_VERSION}"]:
        raise InputError("The clip is from a newer release, or damaged. Upgrade seizure-detector.")
    return round(alarm.alarm_s - _notes(clip, _ALARM)[0][0], 3)


def _reviewed(path: Path, alarm: Alarm) -> Labels:
    """Give what the verdict says of the clip, on the clip's own clock."""
    span = read_span(path, alarm)
    duration_s = span.end_s - span.start_s
    onset_s = alarm.onset_s if alarm.corrected_onset_s is None else alarm.corrected_onset_s
    end_s = alarm.end_s if alarm.corrected_end_s is None else alarm.corrected_end_s
    onset_s = max(onset_s - span.start_s, 0)
    end_s = duration_s if end_s is None else min(end_s - span.start_s, duration_s)
    return Labels(
        duration_s,
        seizures=[(onset_s, end_s)] if alarm.verdict == "true" else [],
        background=[(0, duration_s)],
        rejected=[(onset_s, end_s)] if alarm.verdict == "false" else [],
    )


def _quantise(samples_uv: Floats, digital: np.ndarray) -> dict[str, object]:
    """Fill ``digital``, leaving bad samples flat, and give the header fields that scale it."""
    good = np.abs(samples_uv) < _HEADER_MAX_UV
    usable = samples_uv if good.all() else samples_uv[good]
    lowest, highest = (usable.min(), usable.max()) if usable.size else (0, 0)
    if highest - lowest > _OUTLIER_UV:
        # One wild sample must not cost all others their resolution.
        usual_low, usual_high = np.percentile(usable[::8], [0.1, 99.9])
        lowest = max(lowest, usual_low - _OUTLIER_UV)
        highest = min(highest, usual_high + _OUTLIER_UV)
    low, high = math.floor(lowest) - 1, math.ceil(highest) + 1
    level = (usable - (low + high) / 2) * (2 * _DIGITAL_MAX / (high - low))
    digital[good] = np.rint(level).clip(-_DIGITAL_MAX, _DIGITAL_MAX)
    return {
        "dimension": "uV",
        "physical_min": low,
        "physical_max": high,
        "digital_min": -_DIGITAL_MAX,
        "digital_max": _DIGITAL_MAX,
    }


def _runs(flags: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(first, stop - first) for first, stop in edges]


def _check_whole(path: Path, duration_s: Fraction) -> None:
    """pyedflib says nothing when the disk is full, so the file is read back."""
    with path.open("r+b") as file:
        disk.sync(file)
    give_way()
    with suppress(InputError), closing(open_reader(path)) as clip:
        if math.isclose(clip.duration_s, duration_s) and _notes(clip, _ALARM):
            return
    raise OSError("the disk took only part of it")
