"""The server's log, on standard error."""

import logging
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler

_BACKLOG_LINES = 10_000


class _Dropping(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(queue.Full):
            super().enqueue(record)


@contextmanager
def background_log() -> Iterator[None]:
    """Write from a thread of its own: a paused terminal or an unread pipe must stop no alarm."""
    records: queue.Queue[logging.LogRecord | None] = queue.Queue(_BACKLOG_LINES)
    layout = logging.Formatter("%(asctime)s %(message)s\n", "%Y-%m-%d %H:%M:%S")

    def write() -> None:
        # Unbuffered, so that this thread holds no lock that the interpreter needs to exit.
        with open(2, "wb", buffering=0, closefd=False) as stderr:
            while record := records.get():
                with suppress(OSError):
                    stderr.write(layout.format(record).encode(errors="replace"))

    writer = threading.Thread(target=write, name="log", daemon=True)
    writer.start()
    handler = _Dropping(records)
    logging.getLogger().addHandler(handler)
    logging.getLogger("server").setLevel(logging.INFO)
    # It quotes malformed bodies, which the client is told about anyway.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        with suppress(queue.Full):
            records.put_nowait(None)
        writer.join(0.3)
