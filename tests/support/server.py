"""A real server process, a real WebSocket client, and an amplifier that a test drives by hand."""

import base64
import json
import re
import shutil
import signal
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import httpx
import numpy as np
import psutil
import pytest
from websockets.sync.client import connect

from detector.engine.detector import Detector
from detector.model.file import load_model
from detector.sources.lsl.config import load_pylsl
from replay.patient import ELECTRODES
from tests.support.lsl import open_outlet, wait_for

COMMAND = (sys.executable, "-m", "cli")
PATIENCE_S = 90
# Each client would otherwise read the system's certificates again.
_TRUST = httpx.create_ssl_context()

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's process limits")
needs_posix = pytest.mark.skipif(
    sys.platform == "win32", reason="needs POSIX signals, and files that can be removed while open"
)


class Server:
    """Runs ``serve`` or ``demo`` on a free port. `start` again restarts it on the same one.

    Leaving the context stops it, and fails if it has logged a traceback.
    """

    # Tests set this to save time. Benchmarks do not, since a fork's memory is not a user's.
    forker = None

    def __init__(self, folder, *flags, token=None, verb="serve", command=COMMAND, **popen):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir = self.folder / "data"
        self.flags, self.token, self.port = list(flags), token, 0
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        self.expect_traceback = False
        self.process = self.http = None
        self._verb, self._command, self._popen = verb, command, popen
        self._log = self.folder / "server.log"

    def __enter__(self):
        return self.start()

    def __exit__(self, failure, *_):
        try:
            self.stop()
        finally:
            self.kill()
        if failure:
            print(self.log)
        assert failure or self.expect_traceback or "Traceback" not in self.log, self.log

    @property
    def log(self):
        return self._log.read_text("utf-8", "replace") if self._log.exists() else ""

    def start(self):
        flags = [*self.flags, "--port", self.port]
        flags += ["--data-dir", self.data_dir] if self._verb == "serve" else []
        flags += ["--token", self.token] if self.token else []
        seen = len(self.log)
        args = [self._verb, *map(str, flags)]
        if self.forker and self._command == COMMAND and not self._popen:
            self.process = self.forker.start("cli", args, self._log, self._log)
        else:
            with self._log.open("a") as log:
                command = [*self._command, *args]
                self.process = subprocess.Popen(command, stdout=log, stderr=log, **self._popen)

        def address():
            assert self.process.poll() is None, self.log
            return re.search(r"Dashboard at (\S+:(\d+)) ", self.log[seen:])

        try:
            self.url, self.port = wait_for(address, PATIENCE_S).groups()
        except BaseException:
            self.kill()
            raise
        options = {"headers": self.headers, "timeout": PATIENCE_S, "verify": _TRUST}
        self.http = httpx.Client(base_url=self.url, **options)
        return self

    def stop(self, how=signal.SIGTERM):
        """End the process, and give its exit status."""
        if self.http:
            self.http.close()
        self.process.send_signal(how)
        return self.process.wait(PATIENCE_S)

    def kill(self):
        self.process.kill()
        self.stop()

    def limit_files(self, size_bytes=-1):
        """Make every write past that size fail, as on a full disk; without one, lift the limit."""
        psutil.Process(self.process.pid).rlimit(psutil.RLIMIT_FSIZE, (size_bytes, -1))

    def ask(self, method, path, **options):
        """Make a request that must succeed, and give its JSON."""
        response = self.http.request(method, path, **options)
        assert response.is_success, f"{response.status_code} {response.text}"
        return response.json() if response.content else None

    def get(self, path, **params):
        return self.ask("GET", path, params=params)

    def add_bed(self, name, **fields):
        return self.ask("POST", "/v1/beds", json={"name": name, **fields})

    def remove_bed(self, name):
        self.ask("DELETE", f"/v1/beds/{quote(name, safe='')}")

    def bed(self, name):
        return next(bed for bed in self.get("/v1/beds")["beds"] if bed["name"] == name)

    def wait_bed(self, name, **fields):
        return wait_for(lambda: _matching([self.bed(name)], fields), PATIENCE_S)

    def alarms(self, bed=None, kind=None):
        """List alarms, oldest first."""
        params = {key: value for key, value in {"bed": bed, "kind": kind}.items() if value}
        return self.get("/v1/alarms", limit=1000, **params)["alarms"][::-1]

    def wait_alarm(self, bed, kind="seizure", **fields):
        """Wait for an alarm with those fields; a callable is a test of its field."""
        return wait_for(lambda: _matching(self.alarms(bed, kind), fields), PATIENCE_S)

    def upload(self, path, **params):
        """Upload a file to be kept, and wait until its scoring is over."""
        with Path(path).open("rb") as file:
            upload = self.ask("POST", "/v1/uploads", files={"file": file}, params=params)
        return self.wait_upload(upload["id"])

    def wait_upload(self, upload_id):
        over = {"state": lambda state: state != "scoring"}
        return wait_for(lambda: _matching([self.get(f"/v1/uploads/{upload_id}")], over))

    @contextmanager
    def listen(self, path="/v1/alarms/stream", after=None, **options):
        url = (
            self.url.replace("http", "ws", 1) + path + ("" if after is None else f"?after={after}")
        )
        options = {"additional_headers": self.headers, "max_queue": None, **options}
        with connect(url, open_timeout=PATIENCE_S, max_size=None, **options) as socket:
            yield Listener(socket)


class Listener:
    def __init__(self, socket):
        self.socket = socket
        self.messages = []

    def next(self, timeout_s=PATIENCE_S):
        self.messages.append(json.loads(self.socket.recv(timeout_s)))
        return self.messages[-1]

    def until(self, type, **alarm_fields):
        """Read on to the next message of that type whose alarm has those fields."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            message = self.next()
            if message["type"] == type and _matching([message.get("alarm", message)], alarm_fields):
                return message
        raise AssertionError(f"no {type} with {alarm_fields} among {self.changes()}")

    def changes(self):
        """The alarm messages read so far."""
        return [message for message in self.messages if "alarm" in message]


class Amplifier:
    """An LSL stream that sends what a test gives it, at once, stamped as if without a break."""

    def __init__(self, name, labels=ELECTRODES, rate_hz=256, **description):
        self.name, self.rate_hz = name, rate_hz
        self._outlet = open_outlet(name, labels, rate_hz, **description)
        self.stamp = load_pylsl().local_clock()

    def send(self, samples_uv, gap_s=0):
        """Send ``(channels, samples)``, under 6 minutes of them, once the server is listening."""
        assert self._outlet.wait_for_consumers(PATIENCE_S)
        self.stamp += gap_s + samples_uv.shape[1] / self.rate_hz
        self._outlet.push_chunk(samples_uv.T.astype("float32", order="C"), self.stamp)

    def close(self):
        self._outlet = None


def make_certificate(folder):
    """Give a certificate for 127.0.0.1, its key, and a client's context that trusts it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl on PATH")
    cert, key = folder / "cert.pem", folder / "key.pem"
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=ward"]
    request += ["-addext", "subjectAltName=IP:127.0.0.1", "-out", cert, "-keyout", key]
    subprocess.run(request, check=True, capture_output=True)
    trust = ssl.create_default_context(cafile=cert)
    # The threaded WebSocket client reads and writes from two threads. Under TLS 1.3, and not under
    # 1.2, that hangs about one handshake in some hundreds for ever.
    trust.maximum_version = ssl.TLSVersion.TLSv1_2
    return cert, key, trust


def _matching(items, fields):
    def fits(value, wanted):
        return wanted(value) if callable(wanted) else value == wanted

    return next((i for i in items if all(fits(i[key], fields[key]) for key in fields)), None)


def part(samples_uv, start_s, stop_s, rate_hz=256):
    return samples_uv[:, round(start_s * rate_hz) : round(stop_s * rate_hz)].copy()


def events_in(samples_uv, labels=ELECTRODES, rate_hz=256):
    """What the engine alone finds, for the server to be held to."""
    detector = Detector(load_model(), labels, rate_hz)
    events = detector.push(samples_uv).events + detector.finish().events
    return [event for event in events if event.end_s is not None]


def microvolts(traces):
    """Unpack a traces message to ``(channels, samples)``, as docs/api.md says."""
    values = np.frombuffer(base64.b64decode(traces["data"]), "<i2")
    values = np.where(values == -32768, np.nan, values).reshape(len(traces["channels"]), -1)
    return np.c_[traces["offset_uv"]] + np.c_[traces["scale_uv"]] * values
