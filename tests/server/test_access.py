"""Who gets an answer."""

import hmac
import re
from contextlib import closing

import httpx
import pytest
from websockets.exceptions import InvalidStatus

from server.client import follow
from tests.support.lsl import wait_for
from tests.support.server import Server, make_certificate

TOKEN = "correct-horse-battery-staple"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    with Server(folder, "--allow-host", "Ward.example", token=TOKEN) as server:
        yield server
    assert TOKEN not in server.log
    assert not [p for p in folder.rglob("*") if p.is_file() and TOKEN.encode() in p.read_bytes()]


@pytest.fixture
def stranger(guarded):
    with httpx.Client(base_url=guarded.url, timeout=60) as client:
        yield client


def socket_status(server, path="/v1/alarms/stream", **headers):
    try:
        with server.listen(path, additional_headers=headers):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


@pytest.mark.parametrize("flags", [("--host", "0.0.0.0"), ("--allow-host", "ward.example")])
def test_it_does_not_start_open_to_others_without_a_token(cli, tmp_path, flags):
    done = cli("serve", "--data-dir", tmp_path, "--port", 0, *flags)
    assert done.returncode == 1
    assert "SEIZURE_DETECTOR_TOKEN" in done.stderr


def test_the_token_guards_every_route_but_health(guarded, stranger):
    routes = [
        (method, re.sub(r"{\w+}", "x", path))
        for path, methods in guarded.get("/openapi.json")["paths"].items()
        for method in methods
    ]
    routes += [("get", path) for path in ("/", "/openapi.json", "/static/index.html")]
    for given in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": b"Bearer \xe9"}):
        answers = {route: stranger.request(*route, headers=given).status_code for route in routes}
        assert {route for route in routes if answers[route] != 401} == {("get", "/healthz")}
    assert socket_status(guarded) == socket_status(guarded, "/v1/beds/x/signal") == 401
    assert socket_status(guarded, f"/v1/alarms/stream?token={TOKEN}") == 401
    assert socket_status(guarded, **guarded.headers) == 101
    assert socket_status(guarded, "/v1/beds/x/signal", **guarded.headers) == 404


def test_signing_in_sets_a_cookie_that_opens_everything_and_outlasts_a_restart(guarded, stranger):
    assert 'name="token"' in stranger.get("/").text
    assert 'name="token"' in stranger.get("/docs").text
    assert "set-cookie" not in stranger.post("/login", data={"token": "wrong"}).headers
    cookie = stranger.post("/login", data={"token": TOKEN}).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=strict" in cookie
    assert TOKEN not in cookie
    guarded.kill()
    guarded.start()
    assert stranger.get("/").status_code == stranger.get("/v1/beds").status_code == 200
    assert socket_status(guarded, Cookie=cookie.partition(";")[0]) == 101


@pytest.mark.parametrize("origin", ["https://other.example", "http://127.0.0.1:1", "null"])
def test_another_site_can_neither_read_nor_acknowledge(server, guarded, origin):
    for target in (server, guarded):
        headers = {"Origin": origin}
        assert target.http.get("/v1/alarms", headers=headers).status_code == 403
        assert target.http.post("/v1/alarms/x/ack", headers=headers).status_code == 403
        assert socket_status(target, **headers, **target.headers) == 403
        assert target.http.get("/v1/alarms", headers={"Origin": target.url}).status_code == 200


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("ward.example:443", "https://ward.example", 200),
        ("Ward.example", "https://ward.example:443", 200),
        ("ward.example:80", "http://ward.example", 200),
        ("[::1]:443", "https://[::1]", 200),
        ("ward.example:443", "http://ward.example", 403),
        ("ward.example", "https://ward.example:8443", 403),
    ],
)
def test_a_usual_port_is_the_same_origin_and_a_mismatch_names_both(guarded, host, origin, status):
    answer = guarded.http.get("/v1/beds", headers={"Host": host, "Origin": origin})
    assert answer.status_code == status
    if status == 403:
        both = f"Origin is {origin!r}, but Host is {host!r}"
        assert both in answer.json()["detail"]
        wait_for(lambda: both in guarded.log)


def test_a_cookie_of_the_first_release_still_opens_and_is_renewed(guarded, stranger):
    session = hmac.new(TOKEN.encode(), b"session", "sha256").hexdigest()
    old = {"Cookie": f"seizure_detector_{session[:8]}={session}"}
    answer = stranger.get("/v1/beds", headers=old)
    assert answer.status_code == 200
    assert answer.headers["set-cookie"].startswith(f"{old['Cookie']}.")
    assert "set-cookie" not in stranger.get("/v1/beds").headers
    with guarded.listen(additional_headers=old) as client:
        assert client.socket.response.headers["set-cookie"] == answer.headers["set-cookie"]


@pytest.mark.parametrize("path", ["/", "/healthz", "/login", "/v1/beds"])
def test_a_stranger_is_given_no_cookie(stranger, path):
    for headers in ({}, {"Cookie": "seizure_detector_00000000=0"}):
        assert "set-cookie" not in stranger.get(path, headers=headers).headers


def test_another_site_may_link_to_the_page_but_not_frame_it_or_embed_data(server):
    headers = {"Sec-Fetch-Site": "cross-site"}
    page = server.http.get("/", headers=headers)
    assert page.status_code == 200
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert server.http.get("/v1/alarms/export", headers=headers).status_code == 403


@pytest.mark.parametrize(
    ("host", "open_status", "guarded_status"),
    [
        ("localhost:8000", 200, 200),
        ("[::1]:8000", 200, 200),
        ("192.0.2.7", 403, 200),
        ("ward.example:443", 403, 200),
        ("other.example", 403, 403),
        ("127.0.0.1.other.example", 403, 403),
        ("[", 403, 403),
    ],
)
def test_only_the_servers_own_names_are_answered(
    server, guarded, host, open_status, guarded_status
):
    statuses = [
        s.http.get("/v1/beds", headers={"Host": host}).status_code for s in (server, guarded)
    ]
    assert statuses == [open_status, guarded_status]


def test_static_files_end_at_the_dashboards_folder(server):
    assert server.http.get("/static/index.html").status_code == 200
    assert server.http.get("/static/%2e%2e/app.py").status_code == 404


def test_a_body_that_is_no_recording_is_bounded(server, stranger):
    assert server.http.post("/v1/beds", json={"name": "x" * 10**6}).status_code == 413
    assert stranger.post("/login", data={"token": "x" * 10**6}).status_code == 413


def test_watch_names_a_wrong_token_and_an_absent_server(guarded, cli):
    assert "token is missing or wrong" in cli("watch", guarded.url, "--token", "wrong").stderr
    guarded.stop()
    assert "that the server is running" in cli("watch", guarded.url).stderr
    guarded.start()


def test_with_a_certificate_it_serves_https_and_a_secure_cookie(tmp_path, monkeypatch):
    cert, key, trust = make_certificate(tmp_path)
    with Server(tmp_path, "--tls-cert", cert, "--tls-key", key, token=TOKEN) as server:
        answer = httpx.post(f"{server.url}/login", data={"token": TOKEN}, verify=trust, timeout=60)
        assert "Secure" in answer.headers["set-cookie"]
        monkeypatch.setenv("SSL_CERT_FILE", str(cert))
        with closing(follow(server.url, TOKEN, None)) as messages:
            assert next(messages)["type"] == "snapshot"
