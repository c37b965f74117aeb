"""A request's recording, written to disk as it arrives and without the patient's identity."""

import asyncio
import io
import math
import shutil
from pathlib import Path
from typing import BinaryIO

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect, Request

from detector.errors import InputError
from detector.sources.edf.header import header_bytes, looks_like_edf, read_header
from detector.sources.limits import MAX_DURATION_S
from detector.text import decode, printable
from server.errors import Refused

# What is left for alarms and their clips, however large the upload.
_SPARE_DISK_BYTES = 256 * 10**6
_FORM_OVERHEAD_BYTES = 2**16
_BATCH_BYTES = 2**18
_SILENCE_S = 30
# The header's patient and recording fields, as EDF+ writes them when they are unknown.
_IDENTITY = slice(8, 168)
_NO_IDENTITY = b"X X X X".ljust(80) + b"Startdate X X X X".ljust(80)
_HOW = "Send an EDF or BDF file as the body, or as the multipart field 'file'."


async def receive(request: Request, path: Path, limit_bytes: int) -> str | None:
    """Save the recording, and give its name if the request has one."""
    kind, parameters = parse_options_header(request.headers.get("content-type"))
    is_form = kind.lower() == b"multipart/form-data"
    body_limit = limit_bytes + (_FORM_OVERHEAD_BYTES if is_form else 0)
    declared = int(request.headers.get("content-length", 0))
    _check_size(declared, body_limit, path.parent, declared)
    with path.open("wb") as file:
        recording = _Recording(file, declared - (body_limit - limit_bytes))
        try:
            form = _Form(parameters.get(b"boundary"), recording) if is_form else None
            sink = form or recording
            batch, size = bytearray(), 0
            chunks = request.stream()
            while chunk := await asyncio.wait_for(anext(chunks), _SILENCE_S):
                batch += chunk
                size += len(chunk)
                # The first bytes go through at once, so that a wrong file is refused at once.
                if len(batch) >= _BATCH_BYTES or not recording.begun:
                    _check_size(size, body_limit, path.parent, len(batch))
                    await asyncio.to_thread(sink.write, bytes(batch))
                    batch.clear()
            _check_size(size, body_limit, path.parent, len(batch))
            await asyncio.to_thread(sink.write, bytes(batch))
            sink.finish()
        except FormParserError:
            raise Refused(400, f"The multipart body is malformed. {_HOW}") from None
        except (TimeoutError, ClientDisconnect):
            raise Refused(408, "The upload stopped part way. Send it again.") from None
        except OSError as error:
            raise Refused(
                413, f"The upload cannot be kept: {error.strerror}. Free space."
            ) from None
    return form.name if form else None


def safe_name(name: str | None) -> str:
    """Keep a caller's file name fit to show. It is never used as a path."""
    return printable((name or "").replace("\\", "/").rpartition("/")[2])[:200] or "upload.edf"


def _check_size(size: int, limit_bytes: int, folder: Path, unwritten: int) -> None:
    if size > limit_bytes:
        detail = f"The upload is over the limit of {limit_bytes // 10**6} MB. Split the file."
        raise Refused(413, detail)
    if shutil.disk_usage(folder).free - unwritten < _SPARE_DISK_BYTES:
        raise Refused(413, "The server's disk has no room for this upload. Free space on it.")


class _Recording:
    """Holds the header back until it is whole, so that a limit is met before the samples are sent.

    ``least_bytes`` is how long the request says that the file is, at the least.
    """

    def __init__(self, file: BinaryIO, least_bytes: int) -> None:
        self._file, self._least_bytes = file, least_bytes
        self._head = bytearray()
        self._most_bytes = math.inf
        self.begun = False

    def write(self, data: bytes) -> None:
        if not self.begun:
            self._head += data
            if not self._has_header():
                return
            self._head[_IDENTITY] = _NO_IDENTITY
            data, self.begun = bytes(self._head), True
        if max(self._least_bytes, self._file.tell() + len(data)) > self._most_bytes:
            hours = MAX_DURATION_S // 3600
            raise Refused(422, f"The recording is over the limit of {hours} h. Split the file.")
        self._file.write(data)
        self._file.flush()

    def finish(self) -> None:
        if not self.begun:
            what = "damaged, or too short to be an EDF or BDF file" if self._head else "empty"
            raise Refused(422, f"The upload is {what}. {_HOW}")

    def _has_header(self) -> bool:
        if len(self._head) >= _IDENTITY.stop and not looks_like_edf(bytes(self._head[:8])):
            raise Refused(422, f"The upload is not an EDF or BDF file. {_HOW}")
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


class _Form:
    """Passes on the field ``file``. Starlette's own parser would spool it, identity and all."""

    def __init__(self, boundary: bytes | None, recording: _Recording) -> None:
        if not boundary:
            raise FormParserError("no boundary")
        self.name: str | None = None
        self._recording = recording
        self._header = bytearray()
        self._in_file = self._complete = False
        self._other_bytes = 0
        self._parser = MultipartParser(
            boundary,
            {
                "on_header_field": self._on_header_field,
                "on_header_value": self._on_header_value,
                "on_header_end": self._on_header_end,
                "on_part_data": self._on_data,
                "on_part_end": self._on_part_end,
            },
        )
        self._value = bytearray()

    def write(self, data: bytes) -> None:
        self._parser.write(data)

    def finish(self) -> None:
        if not self._complete:
            raise Refused(422, f"The form has no complete field 'file'. {_HOW}")
        self._recording.finish()

    def _on_header_field(self, data: bytes, start: int, end: int) -> None:
        self._count(end - start)
        self._header += data[start:end]

    def _on_header_value(self, data: bytes, start: int, end: int) -> None:
        self._count(end - start)
        self._value += data[start:end]

    def _on_header_end(self) -> None:
        if self._header.lower() == b"content-disposition":
            _, parameters = parse_options_header(bytes(self._value))
            # A setting sent as a field would otherwise be ignored without a word.
            if parameters.get(b"name") != b"file" or self._complete:
                raise Refused(422, "Send one field only, 'file', and settings in the query string.")
            self._in_file, self.name = True, decode(parameters.get(b"filename", b""))
        self._header.clear()
        self._value.clear()

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if not self._in_file:
            raise FormParserError("a part has no name")
        self._recording.write(data[start:end])

    def _on_part_end(self) -> None:
        self._complete, self._in_file = self._complete or self._in_file, False

    def _count(self, size: int) -> None:
        self._other_bytes += size
        if self._other_bytes > _FORM_OVERHEAD_BYTES:
            raise FormParserError("the headers are too long")
