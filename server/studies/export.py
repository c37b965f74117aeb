"""A study in BIDS layout: one file for each unbroken run of EEG, with what people said of it."""

import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import numpy as np

from detector.arrays import Floats
from detector.labels import Labels, Span
from detector.labels.spans import subtract_spans
from detector.labels.szcore import format_labels
from detector.sources.electrodes import split_label
from detector.sources.live import Layout
from detector.sources.positions import position
from server.errors import Refused
from server.studies.contents import Contents
from server.studies.edf import EdfForm, record_samples
from server.studies.segments import JOINED_S, Segment, list_segments, open_segments

# Readers, ours too, have limits on a file's length.
_LONGEST_RUN_S = 24 * 3600
_BLOCK_SAMPLES = 2**18
_COLUMNS = {
    "eventType": {"Levels": {"sz": "A seizure", "bckg": "No seizure is marked"}},
    "review": {
        "Description": "Whether a person has read this span. Unreviewed spans are no labels.",
        "Levels": {
            "reviewed": "A person read it",
            "rejected": "An alarm that a person found false",
            "unreviewed": "Nobody has read it, and it may hold seizures",
        },
    },
}
_README = """One study of scalp EEG, from seizure-detector. Research software, not a medical device.

Each run is a stretch with no long gap. Its _events.tsv has a row for every moment. Only rows whose
`review` is `reviewed` or `rejected` are labels: nobody has read the others, whatever their
eventType. sourcedata/review.json has all events with their notes and history, on the study's clock.
"""


@dataclass(frozen=True)
class Run:
    """Segments of one layout that follow one another."""

    segments: list[Segment]

    @property
    def start_s(self) -> float:
        return self.segments[0].start_s

    @property
    def layout(self) -> Layout:
        return self.segments[0].layout

    def records(self) -> int:
        """Count them, less a last one that was only padded out."""
        last = self.segments[-1]
        tail = last.read(last.end_s - JOINED_S, last.end_s)
        padded = tail is not None and bool(np.isnan(tail.samples_uv[:, -1:]).all())
        return sum(segment.header.records for segment in self.segments) - padded


def find_runs(folder: Path) -> list[Run]:
    runs: list[Run] = []
    for segment in open_segments(folder, list_segments(folder)):
        if (
            runs
            and segment.layout == runs[-1].layout
            and abs(segment.start_s - runs[-1].segments[-1].end_s) < JOINED_S
            and segment.end_s - runs[-1].start_s <= _LONGEST_RUN_S
        ):
            runs[-1].segments.append(segment)
        else:
            runs.append(Run([segment]))
    return [run for run in runs if run.records()]


def bids_zip(contents: Contents) -> Iterator[bytes]:
    """Give the zip in blocks, in memory that does not grow with the study."""
    if not (runs := find_runs(contents.folder)):
        raise Refused(409, "None of this study's EEG is kept, so there is nothing to export.")
    return _zipped(_files(contents, runs))


def write_bids(
    contents: Contents, folder: Path, on_written: Callable[[int], object] = lambda _: None
) -> None:
    """Write the export unpacked, for a job that learns. ``on_written`` gets the bytes so far."""
    written_bytes = 0
    for name, blocks in _files(contents, find_runs(contents.folder)):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("wb") as file:
            for block in blocks:
                written_bytes += file.write(block)
                on_written(written_bytes)


def _files(contents: Contents, runs: list[Run]) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Give each file's name and content. Take all of one before asking for the next."""
    record, labels = contents.record, contents.labels()
    person = f"sub-{record.id}"
    made_by = {"Name": "seizure-detector", "Version": version("seizure-detector")}
    description = {"Name": f"Study {record.id}", "BIDSVersion": "1.9.0", "GeneratedBy": [made_by]}
    yield "dataset_description.json", _json(description)
    yield "README", [_README.encode()]
    yield "participants.tsv", _table([("participant_id",), (person,)])
    yield "task-szMonitoring_events.json", _json(_COLUMNS)
    scans = [("filename", "acq_time")]
    for number, run in enumerate(runs, 1):
        stem = f"eeg/{person}_ses-01_task-szMonitoring_run-{number:02}"
        path, start = f"{person}/ses-01/{stem}", record.clock(run.start_s)
        form, records = run_form(run, contents), run.records()
        ending = form.family.lower()
        duration_s = round(records * form.record_s, 6)
        lost: list[Span] = []
        yield (
            f"{path}_eeg.{ending}",
            chain([form.header(records)], run_records(run, form, records, lost)),
        )
        table = format_labels(_cut(labels, run.start_s, duration_s, lost), start)
        yield f"{path}_events.tsv", [table.encode()]
        yield f"{path}_channels.tsv", _channels(run.layout)
        unknown = dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a")
        known = {"SamplingFrequency": run.layout.rate_hz, "RecordingDuration": duration_s}
        sidecar = {"TaskName": "szMonitoring", **known, **unknown, "StudyOnset": run.start_s}
        yield f"{path}_eeg.json", _json(sidecar)
        scans.append((f"{stem}_eeg.{ending}", f"{start:%Y-%m-%dT%H:%M:%S}" if start else "n/a"))
    yield f"{person}/ses-01/{person}_ses-01_scans.tsv", _table(scans)
    review = record.model_dump(mode="json", include={"models", "reviewed", "simulated", "warnings"})
    review["events"] = [event.model_dump(mode="json") for event in contents.events]
    yield "sourcedata/review.json", _json(review)


def run_form(run: Run, contents: Contents) -> EdfForm:
    """Give one range for all of a run: in 24 bits if 16 would coarsen its samples."""
    scales = np.array(
        [[(s.gain or 0, s.offset) for s in one.header.signals] for one in run.segments]
    )
    gains, offsets = scales[..., 0], scales[..., 1]
    lows = np.rint(offsets - 32768 * gains).min(axis=0)
    highs = np.rint(offsets + 32767 * gains).max(axis=0)
    voltage = np.array([bool(label) for label in run.layout.voltage_labels])
    coarse = ((highs - lows) / 65535 > 3 * gains.min(axis=0))[voltage].any()
    return EdfForm(run.layout, lows, highs, contents.record.clock(run.start_s), 3 if coarse else 2)


def run_records(
    run: Run, form: EdfForm, records: int, lost: list[Span], place: float = 0
) -> Iterator[bytes]:
    """Give a run's records, and add to ``lost`` those that turn out to hold no sample.

    ``place`` is how far into their file's time they start, counted in records.
    """
    samples, done = record_samples(run.layout.rate_hz), 0
    step = max(1, _BLOCK_SAMPLES // (samples * len(run.layout.labels)))
    for segment in run.segments:
        count = min(segment.header.records, records - done)
        for first in range(0, count, step):
            start_s, length = segment.start_s + first * form.record_s, min(step, count - first)
            values = np.full((len(run.layout.labels), length * samples), np.nan, np.float32)
            # The disk budget may have taken the file since the export began.
            if part := segment.read(
                start_s + JOINED_S, start_s + length * form.record_s - JOINED_S
            ):
                values[:, : part.samples_uv.shape[1]] = part.samples_uv
            missing = np.asarray(np.isnan(values).all(axis=0))
            for empty in np.flatnonzero(missing.reshape(length, -1).all(axis=1)).tolist():
                lost.append(((done + empty) * form.record_s, (done + empty + 1) * form.record_s))
            yield form.records(
                place + done, _bridged(values, form), missing if missing.any() else None
            )
            done += length


def _bridged(values: Floats, form: EdfForm) -> Floats:
    """Draw a line across lost samples: a jump to the end of the range would look like a spike."""
    places = np.arange(values.shape[1])
    for row in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        known = ~np.isnan(values[row])
        middle = (form.lows[row] + form.highs[row]) / 2
        values[row] = (
            np.interp(places, places[known], values[row, known]) if known.any() else middle
        )
    return values


def _cut(labels: Labels, start_s: float, duration_s: float, lost: list[Span]) -> Labels:
    def moved(spans: Iterable[Span]) -> list[Span]:
        return [(onset_s - start_s, end_s - start_s) for onset_s, end_s in spans]

    return Labels(
        duration_s,
        seizures=moved(labels.seizures),
        background=subtract_spans(moved(labels.background), lost),
        rejected=subtract_spans(moved(labels.rejected), lost),
        detected=moved(labels.detected),
    )


def _channels(layout: Layout) -> list[bytes]:
    rows = [("name", "type", "units")]
    for label, unit in zip(layout.labels, layout.units, strict=True):
        named = re.search("E[CKOM]G", label.upper())
        scalp = unit == "uV" and position(split_label(label)[0])
        kind = named[0].replace("K", "C") if named else "EEG" if scalp else "MISC"
        rows.append((label[:16], kind, unit or "n/a"))
    return _table(rows)


def _table(rows: Iterable[Iterable[str]]) -> list[bytes]:
    return [("\t".join(row) + "\n").encode() for row in rows]


def _json(content: object) -> list[bytes]:
    return [json.dumps(content, indent=2).encode() + b"\n"]


class _Pipe:
    """Takes what zipfile writes. It cannot seek, so zipfile puts each size after its file."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        self._parts.append(data)
        return len(data)

    def flush(self) -> None: ...

    def close(self) -> None: ...

    def take(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


def _zipped(files: Iterator[tuple[str, Iterable[bytes]]]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for name, blocks in files:
            with archive.open(name, "w", force_zip64=True) as file:
                for block in blocks:
                    file.write(block)
                    yield pipe.take()
    yield pipe.take()
