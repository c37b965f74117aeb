"""The same EEG in other formats than EDF. Each writer takes what `write_edf` does, in part."""

import struct
import zipfile

import numpy as np
from scipy.io import savemat

from replay.patient import ELECTRODES

RATE_HZ = 256


def write_brainvision(path, samples_uv, marks=(), labels=ELECTRODES, encoding="utf-8", **common):
    """``common`` replaces fields of the header, such as ``DataFile``."""
    fields = {
        **{"Codepage": "UTF-8" if encoding == "utf-8" else "ANSI"},
        **{"DataFile": f"{path.stem}.eeg", "MarkerFile": f"{path.stem}.vmrk"},
        **{"DataFormat": "BINARY", "DataOrientation": "MULTIPLEXED"},
        **{"NumberOfChannels": len(labels), "SamplingInterval": 1e6 / RATE_HZ, **common},
    }
    header = [
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]",
        *(f"{name}={value}" for name, value in fields.items()),
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]",
        *(f"Ch{row}={label},,1,µV" for row, label in enumerate(labels, 1)),
    ]
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]",
        f"Codepage={fields['Codepage']}\n[Marker Infos]",
        "Mk1=New Segment,,1,1,0,20240301221500000000",
        *(
            f"Mk{number}={text if ',' in text else f'Comment,{text}'},"
            f"{round(onset_s * RATE_HZ) + 1},{round(length_s * RATE_HZ) or 1},0"
            for number, (onset_s, length_s, text) in enumerate(marks, 2)
        ),
    ]
    path.write_text("\n".join(header) + "\n", encoding)
    path.with_suffix(".vmrk").write_text("\n".join(markers) + "\n", encoding)
    samples_uv.T.astype("<f4").tofile(path.with_suffix(".eeg"))
    return path


def write_eeglab(path, samples_uv, marks=(), data=None):
    """``data`` names the samples' own file; without it they go in the ``.set``."""
    events = [(text, at_s * RATE_HZ + 1.0, length_s * RATE_HZ) for at_s, length_s, text in marks]
    fields = {
        **{"nbchan": len(ELECTRODES), "trials": 1, "pnts": samples_uv.shape[1], "srate": RATE_HZ},
        "data": data or samples_uv.astype("f4"),
        "chanlocs": np.array([(label,) for label in ELECTRODES], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    savemat(str(path), fields, appendmat=False)
    if data:
        samples_uv.T.astype("<f4").tofile(path.parent / data)
    return path


def write_fif(path, samples_uv, marks=(), bad=(), **saving):
    import mne

    info = mne.create_info(list(ELECTRODES), RATE_HZ, "eeg")
    info["bads"], info["subject_info"] = list(bad), {"last_name": "Quixote"}
    raw = mne.io.RawArray(samples_uv / 1e6, info, first_samp=1000, verbose="error")
    if marks:
        raw.set_annotations(mne.Annotations(*zip(*marks, strict=True)))
    raw.save(path, verbose="error", **saving)
    return path


def write_persyst(path, samples_uv, marks=(), more="", data=None):
    lines = [
        f"[FileInfo]\nFile={data or f'{path.stem}.dat'}\nFileType=Interleaved",
        f"SamplingRate={RATE_HZ}\nCalibration=0.001\nWaveformCount={len(ELECTRODES)}\nDataType=7",
        "[Patient]\nLast=Quixote\nSex=X\nHand=\nBirthDate=01/02/51",
        "TestDate=2024.03.01\nTestTime=22:15:00\n[ChannelMap]",
        *(f"{label}-Ref={row}" for row, label in enumerate(ELECTRODES, 1)),
        "[Comments]",
        *(f"{onset_s},{length_s},0,65536,{text}" for onset_s, length_s, text in marks),
    ]
    path.write_text("\n".join([*lines, more]))
    np.rint(samples_uv.T * 1000).astype("<i4").tofile(path.with_suffix(".dat"))
    return path


def _chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def _stream(number, name, kind, rate_hz, labels, stamps_s, samples):
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{'float32' if rate_hz else 'string'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    stamped = (
        struct.pack("<Bd", 8, at_s) + one for at_s, one in zip(stamps_s, samples, strict=True)
    )
    content = struct.pack("<BI", 4, len(stamps_s)) + b"".join(stamped)
    offset = _chunk(4, number, struct.pack("<dd", 5000, 0))
    return _chunk(2, number, header.encode()) + _chunk(3, number, content) + offset


def write_xdf(path, samples_uv, marks=(), times_s=None, labels=ELECTRODES, amplifiers=("amp",)):
    """Marks have no length in XDF. ``times_s`` gives each sample's time."""
    times_s = np.arange(samples_uv.shape[1]) / RATE_HZ if times_s is None else times_s
    rows = [sample.tobytes() for sample in samples_uv.T.astype("<f4")]
    texts = [bytes([1, len(text.encode())]) + text.encode() for *_, text in marks]
    parts = [
        _stream(1, "notes", "Markers", 0, ["text"], [5000 + mark[0] for mark in marks], texts),
        _stream(2, "head", "Accelerometer", 50, ["x"], [5000, 5000.02], [bytes(4)] * 2),
        *(
            _stream(number, name, "EEG", RATE_HZ, labels, 5000 + times_s, rows)
            for number, name in enumerate(amplifiers, 3)
        ),
    ]
    info = b"<info><version>1.0</version><datetime>2024-03-01T22:15:00+0100</datetime></info>"
    path.write_bytes(b"XDF:" + struct.pack("<BIH", 4, len(info) + 2, 1) + info + b"".join(parts))
    return path


WRITERS = {
    "a.vhdr": write_brainvision,
    "a.set": write_eeglab,
    "a_raw.fif": write_fif,
    "a.lay": write_persyst,
    "a.xdf": write_xdf,
}


def zip_folder(folder, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder.parent))
        archive.writestr("__MACOSX/._a.edf", "what macOS adds")
    return path
