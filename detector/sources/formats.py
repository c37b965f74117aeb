"""Open a file with the reader for its format, unpacking it first if need be."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

from detector.errors import InputError
from detector.sources.archives import GZIP_START, ZIP_STARTS, gunzip, gzip_start, is_edf, unzip
from detector.sources.bids import mark_bad_channels
from detector.sources.edf.reader import EdfReader
from detector.sources.libraries.mne_reader import MneReader
from detector.sources.libraries.xdf_reader import XdfReader
from detector.sources.names import FORMATS, PARTS, UNREADABLE, Format, ending
from detector.sources.opening import first_bytes, open_binary
from detector.sources.reader import Reader
from detector.sources.search import (
    BCI2000_STARTS,
    NIHON_KOHDEN_STARTS,
    find_recordings,
    is_folder,
    main_file,
)
from detector.text import listing

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_reader(path: Path, folder: Path | None = None) -> Reader:
    """Open a recording. With ``folder``, it is not trusted, and may refer to nothing outside."""
    path = main_file(path)
    paths = [path]
    with ExitStack() as resources:
        start = _start(path)
        if packed := start.startswith((GZIP_START, *ZIP_STARTS)) and not folder:
            temporary = tempfile.TemporaryDirectory(prefix="seizure-detector-")
            folder = Path(resources.enter_context(temporary)).resolve()
            path = _gunzip(path, folder) if start.startswith(GZIP_START) else _unzip(path, folder)
            paths.append(path)
        reader = _open(path, folder, resources)
        if packed and isinstance(reader, EdfReader) and os.name == "posix":
            path.unlink()  # It stays readable, and is gone even if this process is killed.
        reader.paths = paths
        mark_bad_channels(reader)
        reader.resources.push(resources.pop_all())
    return reader


def only_recording(folder: Path) -> Path:
    """Give the recording that a zip has unpacked to."""
    found = list(find_recordings(folder))
    if not found:
        raise InputError("it holds no recording, or one that is itself packed; zip the plain files")
    if len(found) > 1:
        names = listing([path.relative_to(folder).as_posix() for path in found], 5)
        raise InputError(
            f"it holds {len(found)} recordings ({names}); unpack it, or zip each alone"
        )
    return found[0]


def _start(path: Path) -> bytes:
    return b"" if path.is_dir() and not is_folder(path) else first_bytes(path)


def _unzip(path: Path, folder: Path) -> Path:
    with open_binary(path, buffered=True) as file:
        unzip(file, folder)
    return only_recording(folder)


def _gunzip(path: Path, folder: Path) -> Path:
    target = folder / (path.stem if path.suffix.lower() == ".gz" else path.name)
    with open_binary(path) as file:
        start = gzip_start(file)
        if not (is_edf(start, path) or start.startswith(b"XDF:") or ending(path) in FORMATS):
            raise InputError("it unpacks to no EDF or BDF file, nor to another recording")
        file.seek(0)
        gunzip(file, target)
    return target


def _open(path: Path, folder: Path | None, resources: ExitStack) -> Reader:
    start, kind = _start(path), ending(path)
    if start.startswith(b"XDF:") or (kind in (".xdf", ".xdfz") and not is_edf(start, path)):
        return XdfReader(path)
    known = Format("BCI2000", "bci2k") if start.startswith(BCI2000_STARTS) else FORMATS.get(kind)
    if not is_edf(start, path):
        if kind in UNREADABLE:
            raise InputError(f"{UNREADABLE[kind]}'s format cannot be read; export it as EDF")
        if kind in (".eeg", ".fdt") and not start.startswith(NIHON_KOHDEN_STARTS):
            raise InputError(f"it holds samples alone; put its {PARTS[kind][0]} file beside it")
        if known:
            if folder:
                _check_confinable(path, known, start)
            return MneReader(path.absolute(), known, folder)
    return EdfReader(resources.enter_context(open_binary(path)))


def _check_confinable(path: Path, kind: Format, start: bytes) -> None:
    """Refuse what compiled code would read, since that could be led to any file."""
    if kind.reader == "eeglab" and (
        start.startswith(b"MATLAB 7.3") or _HDF5 in first_bytes(path, 520)
    ):
        what = "EEGLAB's v7.3 files"
    elif kind.compiled or start.startswith((b"RIFF", b"RF64")):
        what = f"{kind.name} files of this kind"
    else:
        return
    raise InputError(
        f"{what} are not read from an archive or an upload; give the file itself to a command, "
        "or export it as EDF"
    )
