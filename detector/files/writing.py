"""Write results so that a failure loses nothing."""

import os
import tempfile
from pathlib import Path

from detector.errors import InputError


def check_writable(path: Path, suffix: str) -> None:
    """Find out before a long run that its result could not be kept, or would destroy a file."""
    if path.is_dir() or (path.exists() and path.suffix.lower() != suffix):
        raise InputError(f"{path} exists and is no {suffix} file; name another")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; name another place") from None


def write_whole(path: Path, content: bytes) -> None:
    """Replace ``path`` in one step, so that a failure leaves the earlier file as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
