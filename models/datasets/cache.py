"""Keep features between runs, as plain arrays. The cache can be deleted at any time."""

import hashlib
import io
import os
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

import detector
from detector.engine.extraction import Features
from detector.files.writing import write_whole

UNUSED_DAYS = 30
MOST_BYTES = 20 * 10**9
_ENTRY = re.compile(r"[0-9a-f]{64}\.npz")


def prune(folder: Path) -> None:
    """Delete the entries that have long gone unused, then the oldest that exceed the limit."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in folder.iterdir() if _ENTRY.fullmatch(path.name)]
        kept_bytes, oldest_time = 0, time.time() - UNUSED_DAYS * 86400
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            kept_bytes += status.st_size
            if kept_bytes > MOST_BYTES or status.st_mtime < oldest_time:
                path.unlink()


@cache
def _code_digest() -> str:
    """Any change to the code that makes features makes the cache's entries stale."""
    here = Path(__file__).parents[1]
    sources = [
        *Path(detector.__file__).parent.rglob("*.py"),
        *(here / "datasets").glob("*.py"),
        here / "training" / "augment.py",
        here / "training" / "varied.py",
        here / "training" / "network" / "stock.py",
    ]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()


def cached(
    folder: Path | None,
    files: Sequence[Path],
    settings: object,
    compute: Callable[[], Features | None],
) -> Features | None:
    """Give what ``compute`` makes of ``files``. ``repr(settings)`` must cover the rest."""
    arrays = cached_arrays(folder, files, settings, lambda: compute() or ())
    return Features._make(arrays) if arrays else None


def cached_arrays(
    folder: Path | None,
    files: Sequence[Path],
    settings: object,
    compute: Callable[[], Sequence[NDArray[Any]]],
) -> Sequence[NDArray[Any]]:
    if folder is None:
        return compute()
    stamps = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in files]
    key = hashlib.sha256(repr((_code_digest(), stamps, settings)).encode()).hexdigest()
    entry = folder / f"{key}.npz"
    with (
        suppress(OSError, ValueError, EOFError, BadZipFile),
        entry.open("rb") as file,
        np.load(file) as stored,
    ):
        found = list(stored.values())
        with suppress(OSError):
            os.utime(entry)
        return found
    arrays, content = compute(), io.BytesIO()
    np.savez(content, *arrays)
    # A full or read-only cache costs time on the next run, and nothing else.
    with suppress(OSError):
        write_whole(entry, content.getvalue())
    return arrays
