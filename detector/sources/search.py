"""Find the recordings in a folder. One that cannot be read is found too, and so gets reported."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from detector.errors import InputError
from detector.sources.archives import GZIP_START, gzip_start, is_edf, zip_names
from detector.sources.names import EDF_ENDINGS, FORMATS, PARTS, UNREADABLE, beside, ending
from detector.sources.opening import first_bytes, open_binary

NIHON_KOHDEN_STARTS = b"EEG-", b"QI-403", b"DAE-"
BCI2000_STARTS = b"BCI2000V=", b"HeaderLen="
# The later parts of a split FIF, as MNE and BIDS name them, and how each names the first.
_LATER_PARTS = (r"-\d+(\.fif(\.gz)?)$", r"\1"), (r"_split-(?!01_)\d\d_", "_split-01_")
_TAIL_BYTES = 2**16


def main_file(path: Path) -> Path:
    """Give the file that stands for a recording: ``x.vhdr`` for ``x.eeg``, and ``x.edf`` itself."""
    if ending(path) == ".fif":
        firsts = (path.with_name(re.sub(*part, path.name)) for part in _LATER_PARTS)
        return next((first for first in firsts if first != path and _goes_on(first)), path)
    headers = beside(path, *PARTS[ending(path)]) if ending(path) in PARTS else []
    return headers[0] if headers else path


def _goes_on(fif: Path) -> bool:
    """A FIF that has a next part ends by naming it."""
    try:
        with open_binary(fif) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            return bool(re.search(rb"-1\.fif|_split-02_", file.read()))
    except (OSError, InputError):
        return False


def is_folder(path: Path) -> bool:
    """Tell a folder to search from one that is a recording, as in EGI's format."""
    return path.is_dir() and ending(path) not in (".mff", ".mefd", ".ds")


def _is_recording(path: Path) -> bool:
    """Go by content; but a file that is named as a recording is never passed over in silence."""
    kind = ending(path)
    if main_file(path) != path:
        return False
    named = kind in (*EDF_ENDINGS, *FORMATS, *UNREADABLE, ".fdt", ".zip")
    try:
        if not path.is_file():
            return named
        start = first_bytes(path)
        with open_binary(path) as file:
            if kind == ".zip":
                inside = (part for name in zip_names(file) for part in (name, name.parent))
                return any(ending(one) in (*EDF_ENDINGS, ".rec", *FORMATS) for one in inside)
            start = gzip_start(file) if start.startswith(GZIP_START) else start
    except (OSError, InputError):
        return named
    if is_edf(start, path) or start.startswith((b"XDF:", *BCI2000_STARTS)):
        return True
    if kind in (".eeg", ".fdt") and not start.startswith(NIHON_KOHDEN_STARTS):
        # Samples alone. A header of another name may own them; with none, they are reported.
        return not any(ending(other) in PARTS[kind] for other in path.parent.iterdir())
    return bool(beside(path, ".head")) if kind == ".data" else named


def find_recordings(folder: Path) -> Iterator[Path]:
    """Give the recordings below a folder, and any folder that cannot be listed."""
    unlisted: list[OSError] = []
    seen: set[str] = set()
    for parent, folders, files in os.walk(folder, onerror=unlisted.append, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        # Hidden names include macOS's ._x.edf, which holds no recording.
        paths = [Path(parent, name) for name in sorted(files + folders) if name[0] != "."]
        folders[:] = [path.name for path in paths if is_folder(path)]
        yield from (path for path in paths if path.name not in folders and _is_recording(path))
    yield from (Path(error.filename) for error in unlisted)
