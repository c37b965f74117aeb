"""Where an upload's bytes go, by what its first bytes show it to be."""

import io
import math
import secrets
import zlib
from pathlib import Path
from typing import BinaryIO, Protocol

from detector.errors import InputError
from detector.sources.archives import GZIP_START, ZIP_STARTS, check_room
from detector.sources.edf.header import header_bytes, looks_like_edf, read_header, without_identity
from detector.sources.limits import MAX_DURATION_S, check_unpacking
from server.errors import Refused
from server.studies.sealed import KEY_BYTES, seal

HOW = "Send a recording as the body, or as the multipart field 'file'; zip it if it has parts."
_START_BYTES = 8
_BLOCK_BYTES = 2**20
# The formats of one file, which need no zip.
_ENDINGS = {
    b"XDF:": ".xdf",
    b"\0\0\0\x64\0\0\0\x1f": ".fif",
    b"MATLAB": ".set",
    b"GDF ": ".gdf",
    **dict.fromkeys(ZIP_STARTS, ".zip"),
}


class _Sink(Protocol):
    def write(self, data: bytes) -> None: ...

    def finish(self) -> None: ...


class Intake:
    """Writes one upload to ``file``. ``least_bytes`` is how long its request says that it is.

    Once finished, ``ending`` names its format, and ``key`` unseals any but EDF and BDF.
    """

    def __init__(self, file: BinaryIO, least_bytes: int, limit_bytes: int) -> None:
        self._file, self._least_bytes, self._limit_bytes = file, least_bytes, limit_bytes
        self.ending = ".edf"
        self.key: bytes | None = None
        self._sink = _Sniffer(self, packed=False)

    @property
    def begun(self) -> bool:
        """Whether its start has been accepted."""
        return self._file.tell() > 0

    def write(self, data: bytes) -> None:
        self._sink.write(data)

    def finish(self) -> None:
        self._sink.finish()

    def choose(self, start: bytes, *, packed: bool) -> _Sink:
        if looks_like_edf(start):
            return _Edf(self._file, 0 if packed else self._least_bytes)
        if start.startswith(GZIP_START) and not packed:
            folder = Path(self._file.name).parent
            return _Gunzip(_Sniffer(self, packed=True), self._limit_bytes, folder)
        ending = next((end for magic, end in _ENDINGS.items() if start.startswith(magic)), None)
        if ending is None or (packed and ending == ".zip"):
            raise Refused(
                422, f"The upload is not an EDF or BDF file, nor in another known format. {HOW}"
            )
        self.ending, self.key = ending, secrets.token_bytes(KEY_BYTES)
        return _Sealed(self._file, self.key)


def _too_short(start: bytes | bytearray) -> Refused:
    what = "damaged, or too short to be a recording" if start else "empty"
    return Refused(422, f"The upload is {what}. {HOW}")


class _Sniffer:
    def __init__(self, intake: Intake, *, packed: bool) -> None:
        self._intake, self._packed = intake, packed
        self._start = b""
        self._sink: _Sink | None = None

    def write(self, data: bytes) -> None:
        if self._sink is None:
            data = self._start = self._start + data
            if len(data) < _START_BYTES:
                return
            self._sink, self._start = self._intake.choose(data, packed=self._packed), b""
        self._sink.write(data)

    def finish(self) -> None:
        if self._sink is None:
            raise _too_short(self._start)
        self._sink.finish()


class _Edf:
    """Holds the header back until it is whole, so that a limit is met before the samples come."""

    def __init__(self, file: BinaryIO, least_bytes: int) -> None:
        self._file, self._least_bytes = file, least_bytes
        self._head = bytearray()
        self._most_bytes = math.inf
        self._begun = False

    def write(self, data: bytes) -> None:
        if not self._begun:
            self._head += data
            if not self._has_header():
                return
            data, self._begun = without_identity(bytes(self._head)), True
        if max(self._least_bytes, self._file.tell() + len(data)) > self._most_bytes:
            hours = MAX_DURATION_S // 3600
            raise Refused(422, f"The recording is over the limit of {hours} h. Split the file.")
        self._file.write(data)
        self._file.flush()

    def finish(self) -> None:
        if not self._begun:
            raise _too_short(self._head)

    def _has_header(self) -> bool:
        try:
            length = header_bytes(bytes(self._head[:256]))
            if len(self._head) < length:
                return False
            header = read_header(io.BytesIO(self._head[:length]))
        except InputError as error:
            raise Refused(422, f"The upload: {error}") from None
        if header.signals:
            records = MAX_DURATION_S / header.record_s + 1
            self._most_bytes = length + records * header.record_bytes
        return True


class _Sealed:
    def __init__(self, file: BinaryIO, key: bytes) -> None:
        self._file, self._key = file, key

    def write(self, data: bytes) -> None:
        self._file.write(seal(data, self._key, self._file.tell()))

    def finish(self) -> None:
        self._file.flush()


class _Gunzip:
    """Unpacks as the bytes arrive, so that an EDF header is blanked on its way to the disk."""

    def __init__(self, sink: _Sink, limit_bytes: int, folder: Path) -> None:
        self._sink, self._limit_bytes, self._folder = sink, limit_bytes, folder
        self._stream = zlib.decompressobj(31)
        self._packed_bytes = self._size_bytes = 0

    def write(self, data: bytes) -> None:
        self._packed_bytes += len(data)
        while data:
            if self._stream.eof:
                # One gzip file may hold several streams, with zeros between.
                if not (data := data.lstrip(b"\0")):
                    return
                self._stream = zlib.decompressobj(31)
            try:
                block = self._stream.decompress(data, _BLOCK_BYTES)
            except zlib.error:
                raise Refused(422, "The upload's gzip is damaged. Pack the file again.") from None
            data = self._stream.unused_data if self._stream.eof else self._stream.unconsumed_tail
            self._size_bytes += len(block)
            try:
                check_unpacking(self._packed_bytes - len(data), self._size_bytes, self._limit_bytes)
                check_room(self._folder, len(block))
            except InputError as error:
                raise Refused(413, f"The upload: {error}") from None
            self._sink.write(block)

    def finish(self) -> None:
        if not self._stream.eof:
            raise Refused(422, "The upload's gzip is cut short. Send it again.")
        self._sink.finish()
