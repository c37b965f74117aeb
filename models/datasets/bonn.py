"""The Bonn EEG sets (Andrzejak et al. 2001), from their folders or their original zip files."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

from detector.arrays import Floats
from detector.errors import InputError

RATE_HZ = 173.61
SEGMENTS = 100
SAMPLES = 4097
# The papers' name of each set, and the letter that its files start with.
SETS = {"A": "Z", "B": "O", "C": "N", "D": "F", "E": "S"}

_SEGMENT = re.compile(r"[ZONFS]\d{3}\.TXT")
# A segment takes about 20 kB.
_MAX_BYTES = 2**20
# Deep enough for data/bonn/z/Z/Z001.txt, and no walk through a whole disk.
_DEPTH = 4
_REMEDY = "give the folder of Z, O, N, F and S or of their zip files; `download bonn` fetches them"


def load_bonn(path: Path, sets: str = "ABCDE") -> dict[str, Floats]:
    """Give each of ``sets`` as ``(segments, samples)``, in µV."""
    if not path.exists():
        raise InputError(f"{path} does not exist; {_REMEDY}")
    found: dict[str, Floats] = {}
    for name, where, content in _files(path, "".join(SETS[name] for name in sets)):
        samples = _parse(content, where)
        if not np.array_equal(found.setdefault(name, samples), samples):
            raise InputError(f"{where} differs from another copy under {path}; keep only one")
    loaded = {}
    for name in sets:
        files = [f"{SETS[name]}{number:03}.TXT" for number in range(1, SEGMENTS + 1)]
        if missing := [file for file in files if file not in found]:
            raise InputError(
                f"{path} lacks {len(missing)} of the {SEGMENTS} segments of Bonn's set {name}, "
                f"such as {missing[0][:4]}.txt; {_REMEDY}"
            )
        loaded[name] = np.stack([found[file] for file in files])
    return loaded


def _files(path: Path, letters: str) -> Iterator[tuple[str, str, bytes]]:
    """Yield each segment's name in capitals, where it lies, and its content."""

    def wanted(name: str) -> bool:
        return name[:1].upper() in letters and bool(_SEGMENT.fullmatch(name.upper()))

    below = (file for depth in range(_DEPTH) for file in sorted(path.glob("*/" * depth + "*")))
    for file in below if path.is_dir() else [path]:
        if wanted(file.name) and file.is_file():
            with file.open("rb") as opened:
                yield file.name.upper(), str(file), opened.read(_MAX_BYTES)
        elif file.suffix.lower() == ".zip" and file.is_file():
            try:
                with zipfile.ZipFile(file) as archive:
                    for member in archive.namelist():
                        if wanted(name := PurePosixPath(member).name):
                            with archive.open(member) as packed:
                                yield name.upper(), f"{member} in {file}", packed.read(_MAX_BYTES)
            # zipfile raises RuntimeError for a password or for a method that it lacks.
            except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
                if file == path or file.stem.upper() in letters:
                    raise InputError(f"{file} is damaged or is no zip; download it again") from None


def _parse(content: bytes, where: str) -> Floats:
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        samples = np.array(content.decode(encoding).split(), np.int32)
    except (ValueError, OverflowError):
        raise InputError(f"{where} is not one whole number a line; use the original file") from None
    if len(samples) != SAMPLES:
        raise InputError(
            f"{where} has {len(samples)} samples, not {SAMPLES}; use the original file"
        )
    return samples.astype(np.float32)
