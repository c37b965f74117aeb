"""A request's recording, written to disk as it arrives and without the patient's identity."""

import asyncio
import shutil
from pathlib import Path

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect, Request

from detector.sources.archives import SPARE_DISK_BYTES
from detector.text import decode, printable
from server.errors import Refused
from server.priority import give_way
from server.storage import disk
from server.studies.job import Received
from server.studies.sinks import HOW, Intake

_FORM_OVERHEAD_BYTES = 2**16
_BATCH_BYTES = 2**18
# Left to itself, the system writes a whole upload at once, and an alarm's commit waits behind it.
_SYNC_BYTES = 2**22
_SILENCE_S = 30


async def receive(request: Request, path: Path, limit_bytes: int) -> Received:
    """Save the recording at ``path``, and say what it is."""
    kind, parameters = parse_options_header(request.headers.get("content-type"))
    is_form = kind.lower() == b"multipart/form-data"
    body_limit = limit_bytes + (_FORM_OVERHEAD_BYTES if is_form else 0)
    declared = int(request.headers.get("content-length", 0))
    _check_size(declared, body_limit, path.parent, declared)
    with path.open("wb") as file:
        recording = Intake(file, declared - (body_limit - limit_bytes), limit_bytes)
        try:
            form = _Form(parameters.get(b"boundary"), recording) if is_form else None
            sink = form or recording
            batch, size, synced = bytearray(), 0, 0
            chunks = request.stream()
            while chunk := await asyncio.wait_for(anext(chunks), _SILENCE_S):
                batch += chunk
                size += len(chunk)
                # The first bytes go through at once, so that a wrong file is refused at once.
                if len(batch) >= _BATCH_BYTES or not recording.begun:
                    _check_size(size, body_limit, path.parent, len(batch))
                    await asyncio.to_thread(_write, sink, bytes(batch))
                    batch.clear()
                if file.tell() - synced >= _SYNC_BYTES:
                    await asyncio.to_thread(disk.sync, file)
                    synced = file.tell()
            _check_size(size, body_limit, path.parent, len(batch))
            await asyncio.to_thread(sink.write, bytes(batch))
            sink.finish()
        except FormParserError:
            raise Refused(400, f"The multipart body is malformed. {HOW}") from None
        except (TimeoutError, ClientDisconnect):
            raise Refused(408, "The upload stopped part way. Send it again.") from None
        except OSError as error:
            raise Refused(
                413, f"The upload cannot be kept: {error.strerror}. Free space."
            ) from None
    return Received(form.name if form else None, recording.ending, recording.key, limit_bytes)


def safe_name(name: str | None) -> str:
    """Keep a caller's file name fit to show. It is never used as a path."""
    return printable((name or "").replace("\\", "/").rpartition("/")[2])[:200] or "upload.edf"


def _write(sink: "_Form | Intake", data: bytes) -> None:
    # While this waits, the event loop reads no more of the upload.
    give_way()
    sink.write(data)


def _check_size(size: int, limit_bytes: int, folder: Path, unwritten: int) -> None:
    if size > limit_bytes:
        detail = f"The upload is over the limit of {limit_bytes // 10**6} MB. Split the file."
        raise Refused(413, detail)
    if shutil.disk_usage(folder).free - unwritten < SPARE_DISK_BYTES:
        raise Refused(413, "The server's disk has no room for this upload. Free space on it.")


class _Form:
    """Passes on the field ``file``. Starlette's own parser would spool it, identity and all."""

    def __init__(self, boundary: bytes | None, recording: Intake) -> None:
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
            raise Refused(422, f"The form has no complete field 'file'. {HOW}")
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
