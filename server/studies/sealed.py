"""A file that is encrypted on disk, with a key that is only ever in memory.

A zip must be whole before it can be unpacked, and the EDF header in it still names the patient.
Other formats wait for a worker in the same way. The cipher is SHAKE-256 as a keystream.
"""

import hashlib
import io
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

KEY_BYTES = 32
_PAGE_BYTES = 2**16


def _keystream_page(key: bytes, page: int) -> bytes:
    return hashlib.shake_256(key + page.to_bytes(8)).digest(_PAGE_BYTES)


def seal(data: bytes, key: bytes, at: int) -> bytes:
    """Encrypt, or decrypt, the bytes at a place in the file. A key must serve one file only."""
    pages = range(at // _PAGE_BYTES, (at + len(data)) // _PAGE_BYTES + 1)
    stream = b"".join(_keystream_page(key, page) for page in pages)
    mask = np.frombuffer(stream, np.uint8, len(data), at % _PAGE_BYTES)
    return (np.frombuffer(data, np.uint8) ^ mask).tobytes()


class _Unsealed(io.RawIOBase):
    def __init__(self, file: BinaryIO, key: bytes) -> None:
        self._file, self._key = file, key

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view, at = memoryview(buffer), self._file.tell()
        data = seal(self._file.read(len(view)), self._key, at)
        view[: len(data)] = data
        return len(data)


def unsealed(file: BinaryIO, key: bytes) -> BinaryIO:
    return io.BufferedReader(_Unsealed(file, key), _PAGE_BYTES)
