"""EEG for tests: a simulated patient's samples, and EDF or BDF files of any shape.

The writer is ours because tests need headers that no library would agree to write.
"""

import math
from pathlib import Path

import numpy as np

from detector.engine.montage import match_montage
from detector.labels import read_labels
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.formats import open_reader
from detector.sources.recording import open_recording
from replay.patient import ELECTRODES, SimulatedPatient

_FILE_FIELDS = {
    **{"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8},
    **{"header_bytes": 8, "reserved": 44, "records": 8, "record_s": 8, "signals": 4},
}
_SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8},
    **{"digital_min": 8, "digital_max": 8, "filters": 80, "samples": 8, "spare": 32},
}


def simulate(duration_s=70, seed=0, seizures=True, rate_hz=256):
    """Give ``(ELECTRODES, samples)`` in microvolts. `seizure_span` says when the seizure is."""
    count = round(duration_s * rate_hz)
    chunks = SimulatedPatient(seed, seizures=seizures, rate_hz=rate_hz).chunks()
    blocks = []
    while sum(block.shape[1] for block in blocks) <= count:
        blocks.append(next(chunks).samples_uv)
    return np.concatenate(blocks, axis=1)[:, :count]


def seizure_span(seed=0):
    """Give ``(onset_s, end_s)`` of the first simulated seizure, which is over by 60 s."""
    return SimulatedPatient(seed).marked(0, 60)[0]


def bipolar(samples_uv, labels=ELECTRODES):
    """Turn rows of electrodes into rows of DOUBLE_BANANA."""
    montage = match_montage(labels, DOUBLE_BANANA)
    return montage.matrix @ samples_uv[list(montage.inputs)]


def _field(value, width):
    raw = value if isinstance(value, bytes) else str(value).encode("latin-1")
    assert len(raw) <= width, f"{raw} does not fit {width} bytes"
    return raw.ljust(width)


def _signal(values, label, unit, per_record, sample_bytes):
    """Give a signal's header fields and its bytes, ``(records, bytes)``."""
    top = 2 ** (8 * sample_bytes - 1) - 1
    peak = f"{1.2 * np.abs(values).max(initial=0) or 1:.2g}"
    digital = np.round(np.asarray(values, float) / float(peak) * top).astype("<i4")
    whole = digital[: len(digital) // per_record * per_record]
    raw = whole.view(np.uint8).reshape(-1, 4)[:, :sample_bytes]
    ranges = {
        "physical_min": f"-{peak}",
        "physical_max": peak,
        "digital_min": -top,
        "digital_max": top,
    }
    fields = {"label": label, "unit": unit, "samples": per_record, **ranges}
    return fields, raw.reshape(-1, per_record * sample_bytes)


def _annotation_signal(texts, family, sample_bytes):
    samples = math.ceil((max(map(len, texts)) + 1) / sample_bytes)
    top = 2 ** (8 * sample_bytes - 1)
    ranges = {"physical_min": -1, "physical_max": 1, "digital_min": -top, "digital_max": top - 1}
    raw = b"".join(text.ljust(samples * sample_bytes, b"\0") for text in texts)
    fields = {"label": f"{family} Annotations", "samples": samples, **ranges}
    return fields, np.frombuffer(raw, np.uint8).reshape(len(texts), -1)


def _notes(annotations):
    return "".join(
        f"{onset_s:+}" + (f"\x15{duration_s}" if duration_s else "") + f"\x14{text}\x14\0"
        for onset_s, duration_s, text in annotations
    ).encode()


def write_edf(
    path,
    samples_uv=None,
    labels=ELECTRODES,
    rate_hz=256,
    *,
    duration_s=70,
    seed=0,
    seizures=True,
    unit="uV",
    record_s=1,
    bdf=False,
    annotations=None,
    more_annotations=None,
    record_times_s=None,
    header=None,
    signal_headers=None,
):
    """Write the rows of ``samples_uv``, or else a simulated patient, and return the path.

    ``rate_hz`` and ``unit`` may be lists, one for each row; values are written as given, whatever
    the unit. ``annotations`` are ``(onset_s, duration_s, text)``, and ``more_annotations`` go in a
    second signal. ``record_times_s`` makes the file EDF+D. ``header`` replaces fields of the file,
    as in ``{"records": -1}``, and ``signal_headers`` those of rows, as in ``{0: {"unit": "?"}}``.
    """
    if samples_uv is None:
        samples_uv = simulate(duration_s, seed, seizures, rate_hz)
    family, sample_bytes = ("BDF", 3) if bdf else ("EDF", 2)
    rates_hz = np.broadcast_to(rate_hz, len(labels))
    units = unit if isinstance(unit, list) else [unit] * len(labels)
    signals = [
        _signal(values, label, its_unit, round(its_hz * record_s), sample_bytes)
        for values, label, its_unit, its_hz in zip(samples_uv, labels, units, rates_hz, strict=True)
    ]
    records = min(len(raw) for _, raw in signals)

    reserved = "24BIT" if bdf else ""
    if annotations is not None or record_times_s is not None:
        reserved = f"{family}+C" if record_times_s is None else f"{family}+D"
        times_s = np.arange(records) * record_s if record_times_s is None else record_times_s
        texts = [f"{float(time_s):+}\x14\x14\0".encode() for time_s in times_s]
        texts[0] += _notes(annotations or [])
        signals.append(_annotation_signal(texts, family, sample_bytes))
        if more_annotations:
            texts = [b""] * (records - 1) + [_notes(more_annotations)]
            signals.append(_annotation_signal(texts, family, sample_bytes))
    for row, fields in (signal_headers or {}).items():
        signals[row][0].update(fields)

    fixed = {
        **{"version": b"\xffBIOSEMI" if bdf else "0", "reserved": reserved},
        **{"patient": "X X X X", "recording": "Startdate X X X X"},
        **{"date": "01.01.85", "time": "00.00.00", "header_bytes": 256 * (len(signals) + 1)},
        **{"records": records, "record_s": record_s, "signals": len(signals)},
        **(header or {}),
    }
    parts = [_field(fixed[name], width) for name, width in _FILE_FIELDS.items()]
    for name, width in _SIGNAL_FIELDS.items():
        parts += [_field(fields.get(name, ""), width) for fields, _ in signals]
    parts.append(np.concatenate([raw[:records] for _, raw in signals], axis=1).tobytes())
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(parts))
    return path


def labels_of(path, *seizure_labels):
    with open_reader(path) as reader:
        return read_labels(reader, str(path), seizure_labels)


def read_all(path, *args, **options):
    """Give a file's closed `Recording` and all its samples."""
    with open_recording(path, *args, **options) as file:
        return file, np.concatenate([chunk.samples_uv for chunk in file.chunks()], axis=1)
