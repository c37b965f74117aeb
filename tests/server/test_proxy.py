"""The manual's nginx example, under real nginx with TLS, and the throttle behind it."""

import asyncio
import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from websockets.sync.client import connect

from server.routes import throttle
from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S, Listener, Server, make_certificate, needs_linux

TOKEN = "correct-horse-battery-staple"
MANUAL = Path(__file__).parents[2] / "docs" / "deployment.md"
# Each temporary path is named, since nginx's own need root.
CONFIG = """
daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{
    access_log off; client_body_temp_path spool; proxy_temp_path temp;
    fastcgi_temp_path temp; uwsgi_temp_path temp; scgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port} ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
        {location}
    }}
}}
"""


@contextmanager
def nginx_before(server, folder):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not program:
        pytest.skip("needs nginx")
    (location,) = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    location = location.replace("http://127.0.0.1:8000", server.url)
    (folder / "nginx.conf").write_text(CONFIG.format(port=port, location=location))

    def is_listening():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-p", folder, "-c", folder / "nginx.conf"]) as process:
        try:
            wait_for(is_listening)
            yield port
        finally:
            process.kill()


class Proxied:
    def __init__(self, port, trust, server):
        self.port, self.trust, self.server = port, trust, server

    @contextmanager
    def browser(self, address="127.0.0.1", host="ward.test"):
        """A client at that loopback address, which knows the server as https://ward.test."""
        transport = httpx.HTTPTransport(verify=self.trust, local_address=address)
        with httpx.Client(
            base_url=f"https://127.0.0.1:{self.port}",
            headers={"Host": host, "Origin": "https://ward.test"},
            transport=transport,
            timeout=PATIENCE_S,
        ) as client:
            yield client


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxied")
    _, _, trust = make_certificate(folder)
    server = Server(folder, "--allow-host", "ward.test", token=TOKEN)
    with server, nginx_before(server, folder) as port:
        yield Proxied(port, trust, server)


@pytest.mark.parametrize("host", ["ward.test", "ward.test:443"])
def test_a_screen_signs_in_uploads_hears_an_alarm_and_acknowledges(proxied, recording, host):
    with proxied.browser(host=host) as browser:
        assert browser.get("/").status_code == 401
        answer = browser.post("/login", data={"token": TOKEN})
        assert (answer.status_code, answer.headers["location"]) == (303, "/")
        assert "Secure" in answer.headers["set-cookie"]
        browser.headers["Cookie"] = answer.headers["set-cookie"].partition(";")[0]
        assert browser.get("/").status_code == 200

        assert recording.stat().st_size > 2**20, "nginx's own limit"
        upload = browser.post("/v1/uploads", content=recording.read_bytes()).json()["id"]
        origin = f"https://127.0.0.1:{proxied.port}"
        with connect(
            f"{origin.replace('https', 'wss')}/v1/alarms/stream",
            ssl=proxied.trust,
            origin=origin,
            additional_headers={"Cookie": browser.headers["Cookie"]},
            open_timeout=PATIENCE_S,
            max_queue=None,
        ) as stream:
            browser.post("/v1/beds", json={"name": host, "upload": upload, "speed": 200})
            alarm = Listener(stream).until("alarm.raised", bed=host, kind="seizure")["alarm"]
        assert browser.post(f"/v1/alarms/{alarm['id']}/ack").json()["acknowledged_time"]


@needs_linux
@pytest.mark.parametrize("way", ["header", "form", "cookie"])
def test_a_guesser_is_slowed_and_locks_nobody_else_out(proxied, way):
    address = f"127.0.0.{2 + ['header', 'form', 'cookie'].index(way)}"
    with (
        proxied.browser(address) as guesser,
        proxied.browser(address) as screen,
        proxied.browser() as program,
        ThreadPoolExecutor(8) as pool,
    ):
        cookie = screen.post("/login", data={"token": TOKEN}).headers["set-cookie"]

        def guess(number):
            headers = {"X-Forwarded-For": f"127.1.0.{number}"}
            if way == "form":
                return guesser.post("/login", data={"token": f"form{number}"}, headers=headers)
            headers |= {
                "header": {"Authorization": f"Bearer header{number}"},
                "cookie": {"Cookie": f"seizure_detector_{number:08}={number}"},
            }[way]
            return guesser.get("/v1/beds", headers=headers)

        guesses = [pool.submit(guess, number) for number in range(60)]
        while not all(answer.done() for answer in guesses):
            assert screen.get("/v1/beds", headers={"Cookie": cookie.partition(";")[0]}).is_success
            assert program.get("/v1/beds", headers=proxied.server.headers).is_success
    statuses = [answer.result().status_code for answer in guesses]
    assert statuses.count(429) > 30
    assert set(statuses) == {303 if way == "form" else 401, 429}


def test_the_throttle_bounds_guesses_from_any_number_of_addresses(monkeypatch):
    waits = []

    async def wait(seconds):
        waits.append(seconds)

    async def scenario():
        check = throttle.Throttle().check
        assert await check("program", "token", True) == "right"
        assert {await check("stale", "old token", False) for _ in range(100)} == {"wrong"}
        assert await check("stale", "token", True) == "right"
        assert not waits

        assert {await check("guesser", f"{n}", False) for n in range(10)} == {"wrong"}
        assert await check("guesser", "token", True) == "right"
        assert waits == [1]
        assert {await check("guesser", f"{n}", False) for n in range(10, 20)} == {"throttled"}
        assert await check("guesser", "token", True) == "throttled"

        many = [await check(f"address {n % 500}", f"guess {n}", False) for n in range(5000)]
        assert many.count("wrong") <= 17 * 10
        assert await check("program", "token", True) == "right"

    with monkeypatch.context() as still:
        still.setattr(throttle, "time", type("Clock", (), {"monotonic": lambda: 100.0}))
        still.setattr(asyncio, "sleep", wait)
        asyncio.run(scenario())
