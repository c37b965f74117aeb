"""Open a user's file, and name it in whatever goes wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from detector.errors import InputError
from detector.text import printable


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Put a file's name before whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{printable(name)}: {reason}; check the path and its access") from None


def open_binary(path: Path | str, *, buffered: bool = False) -> BinaryIO:
    # Opening a pipe would wait for ever, and a pipe cannot be read out of order.
    if Path(path).exists() and not Path(path).is_file():
        raise InputError("not a regular file; give the path of one file")
    return Path(path).open("rb") if buffered else Path(path).open("rb", buffering=0)


def first_bytes(path: Path, count: int = 16) -> bytes:
    with open_binary(path) as file:
        return file.read(count)
