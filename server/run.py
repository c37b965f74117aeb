"""The server as a process: its socket, its log, its limits and its signals."""

import asyncio
import errno
import gc
import logging
import os
import signal
import socket
import ssl
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import uvicorn
from uvicorn.server import HANDLED_SIGNALS

from detector.errors import InputError
from server.adaptations.learner import Learner
from server.app import create_app
from server.beds.record import BedRecord
from server.log import background_log
from server.service import running
from server.settings import Settings

_log = logging.getLogger(__name__)
_SHORT_TOKEN = 16
_LAST_RESORT_S = 3.5
_WANTED_OPEN_FILES = 65536


def run(
    settings: Settings, beds: list[BedRecord], learner: Learner, on_ready: Callable[[str], object]
) -> None:
    """Serve until Ctrl-C or SIGTERM. ``on_ready`` gets the dashboard's address."""
    _check_certificate(settings)
    _raise_open_files_limit()
    # The default lets a busy thread keep an alarm waiting 5 ms at each of its several hand-overs.
    sys.setswitchinterval(0.001)
    with _listen(settings.host, settings.port) as listener, background_log():
        asyncio.run(_serve(settings, beds, learner, listener, on_ready))


async def _serve(
    settings: Settings,
    beds: list[BedRecord],
    learner: Learner,
    listener: socket.socket,
    on_ready: Callable[[str], object],
) -> None:
    app = create_app(settings)
    server = uvicorn.Server(
        uvicorn.Config(
            app,
            lifespan="off",
            log_config=None,
            # Addresses hold beds' and files' names.
            access_log=False,
            server_header=False,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            timeout_graceful_shutdown=1,
            ws="websockets-sansio",
            ws_max_size=4096,
            # Compressing each message anew for each client would be done on the event loop.
            ws_per_message_deflate=False,
        )
    )
    # uvicorn raises a signal again once it has stopped. Ours makes that, and an early one, clean.
    for number in HANDLED_SIGNALS:
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    # Requests that a stop cuts short are no errors.
    logging.getLogger("uvicorn.error").addFilter(lambda _: not server.should_exit)
    async with running(settings, beds, learner) as app.state.service:
        app.state.access.use_key(app.state.service.store.file.identity)
        if settings.token and len(settings.token.get_secret_value()) < _SHORT_TOKEN:
            _log.warning("The token could be guessed. Use %d characters or more.", _SHORT_TOKEN)
        # Otherwise each full collection walks every imported module, and stalls all beds.
        gc.freeze()
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        scheme = "https" if settings.tls_cert else "http"
        on_ready(f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}")
        await server.serve([listener])
        # A driver or a disk that hangs must not hold the stop up. Alarms are on the disk already.
        deadline = threading.Timer(_LAST_RESORT_S, os._exit, [1])
        deadline.daemon = True
        deadline.start()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use. Stop what is using it, or choose another --port."
            ) from None
        raise InputError(
            f"Cannot listen on {host} port {port}: {error}. Check --host and --port."
        ) from None
    # asyncio turns Nagle's 40 ms delay off only on sockets that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_certificate(settings: Settings) -> None:
    if settings.tls_cert:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        except OSError as error:
            raise InputError(
                f"The certificate cannot be loaded ({error.strerror}). "
                "Give PEM files, without a password, as --tls-cert and --tls-key."
            ) from None


def _raise_open_files_limit() -> None:
    """Each LSL bed takes about a dozen, and the usual soft limit is 1,024, or 256 on macOS."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        # macOS reports no hard limit, and refuses more than 10,240.
        for wanted in (10240, _WANTED_OPEN_FILES):
            wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
            if 0 <= soft < wanted:
                with suppress(ValueError, OSError):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
