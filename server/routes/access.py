"""Who may ask: checks on Host, Origin and the token, before any route sees a request."""

import asyncio
import hmac
import logging
import secrets
import socket
import time
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from server.errors import problem
from server.hosts import ip_address, is_loopback
from server.routes.pages import login_page
from server.routes.throttle import Throttle, Verdict

_log = logging.getLogger(__name__)
_OPEN_PATHS = {"/healthz", "/login"}
_PAGES = {"/", "/docs"}
_UPLOAD_PATHS = {"/v1/score", "/v1/studies", "/v1/uploads"}
_MAX_BODY_BYTES = 2**17
_COOKIE_PREFIX = "seizure_detector_"
_MOST_COOKIES = 8
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}
_MOST_LOGGED_AN_HOUR = 50
TOO_MANY_GUESSES = "Too many wrong tokens have come from this address. Try again in a moment."
_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


class Access:
    """The rules. With no token, only this machine's own names are answered."""

    def __init__(self, token: str | None, allowed_hosts: Iterable[str]) -> None:
        self._token = token
        self._names = {name.lower() for name in (*allowed_hosts, socket.gethostname())}
        # The cookie outlives a restart, so that a night screen reconnects by itself,
        # and does not give the token away.
        self._session = hmac.new((token or "").encode(), b"session", "sha256").hexdigest()
        # Cookies ignore ports, and one machine may serve several wards.
        self._cookie = f"{_COOKIE_PREFIX}{self._session[:8]}"
        self._throttle = Throttle()
        self._logged: set[str] = set()
        self._logged_since = time.monotonic()
        self.use_key(secrets.randbits(64))

    def use_key(self, key: int) -> None:
        """Take the server's own secret, with which it proves a cookie to be one that it set.

        A cookie without that proof could have been computed from a guessed token. So it counts
        as a guess, and one with the proof need never wait behind a guesser.
        """
        proof = hmac.new(str(key).encode(), self._session.encode(), "sha256").hexdigest()
        self._proven = f"{self._session}.{proof}"

    async def check_token(self, request: HTTPConnection, given: str) -> Verdict:
        if self._token is None:
            return "right"
        given = given.strip()
        return await self._throttle.check(_address(request), given, _same(given, self._token))

    def sign_in(self, response: Response, request: HTTPConnection) -> None:
        year_s, secure = 365 * 86400, request.url.scheme in ("https", "wss")
        response.set_cookie(
            self._cookie, self._proven, year_s, secure=secure, httponly=True, samesite="strict"
        )

    def renewed_cookie(self, request: HTTPConnection) -> dict[str, str]:
        """For a request that was let in: the header that proves its cookie, if that is due."""
        cookie = request.cookies.get(self._cookie, "")
        # An open path has checked nothing, and must not tell a right guess from a wrong one.
        if request.scope["path"] in _OPEN_PATHS or _same(cookie, self._proven):
            return {}
        if self._token is None or not self._is_session(cookie):
            return {}
        self.sign_in(response := Response(), request)
        return {"set-cookie": response.headers["set-cookie"]}

    async def refusal(self, request: HTTPConnection) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._knows(host):
            return self._refuse_site(
                f"Unknown Host {host[:100]!r}. Use the server's address, or set --allow-host."
            )
        if origin is not None and not _is_same_origin(origin, host):
            return self._refuse_site(
                f"Another site may not use this server: Origin is {origin[:100]!r}, but Host is "
                f"{host[:100]!r}. Open its own page. A proxy must pass on Host with its port."
            )
        # Browsers send no Origin with an image or a link. A link to the page itself is welcome.
        path = request.scope["path"]
        foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if origin is None and foreign and path not in (*_PAGES, "/login"):
            return _refuse(403, "Another site may not use this server. Open its own page.")
        if path in _OPEN_PATHS or (verdict := await self._check_credentials(request)) == "right":
            return None
        if path in _PAGES and request.scope["type"] == "http":
            return login_page(401)
        if verdict == "throttled":
            return _refuse(429, TOO_MANY_GUESSES)
        return _refuse(401, "The token is missing or wrong. Send 'Authorization: Bearer TOKEN'.")

    def _refuse_site(self, detail: str) -> Response:
        """Log it too, since a browser shows nobody why a WebSocket was refused."""
        if time.monotonic() - self._logged_since > 3600:
            self._logged, self._logged_since = set(), time.monotonic()
        if detail not in self._logged and len(self._logged) < _MOST_LOGGED_AN_HOUR:
            self._logged.add(detail)
            _log.warning("Refused: %s", detail)
        return _refuse(403, detail)

    def _knows(self, host: str) -> bool:
        """A name that another site controls could be pointed at us; an address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        if self._token is None:
            return is_loopback(name)
        return is_loopback(name) or ip_address(name) is not None or name in self._names

    async def _check_credentials(self, request: HTTPConnection) -> Verdict:
        cookie = request.cookies.get(self._cookie, "")
        if self._token is None or _same(cookie, self._proven):
            return "right"
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        verdict = await self.check_token(request, given) if scheme.lower() == "bearer" else "wrong"
        # Even a cookie's name comes from the token, so each of them could be a guess.
        ours = sorted(
            item for item in request.cookies.items() if item[0].startswith(_COOKIE_PREFIX)
        )
        if verdict != "wrong" or not 0 < len(ours) <= _MOST_COOKIES:
            return verdict
        return await self._throttle.check(_address(request), f"\n{ours}", self._is_session(cookie))

    def _is_session(self, cookie: str) -> bool:
        return _same(cookie.partition(".")[0], self._session)


def _address(request: HTTPConnection) -> str:
    """Behind a proxy on this machine, uvicorn has taken it from X-Forwarded-For."""
    return request.client.host[:64] if request.client else ""


def _is_same_origin(origin: str, host: str) -> bool:
    """Browsers leave out the scheme's usual port, and a proxy may put it in."""
    scheme, _, address = origin.lower().partition("://")
    port = _DEFAULT_PORTS.get(scheme, "")
    return address.removesuffix(port) == host.lower().removesuffix(port)


def _refuse(status: int, detail: str) -> Response:
    headers = {401: {"www-authenticate": "Bearer"}, 429: {"retry-after": "1"}}.get(status)
    return JSONResponse(problem(detail), status, headers)


class Guard:
    """Applies the rules to HTTP and WebSocket alike, and bounds every body but a recording."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)

        unanswered = scope["type"] == "http"
        cookie: dict[str, str] = {}

        async def send_with_headers(message: Message) -> None:
            nonlocal unanswered
            if message["type"] == "http.response.start":
                unanswered = False
                MutableHeaders(scope=message).update(_HEADERS | cookie)
            elif message["type"] == "websocket.accept":
                MutableHeaders(scope=message).update(cookie)
            await send(message)

        if scope["type"] == "http" and scope["path"] not in _UPLOAD_PATHS:
            receive = _bounded(receive)
        try:
            request = HTTPConnection(scope)
            if (refusal := await self._access.refusal(request)) is None:
                cookie = self._access.renewed_cookie(request)
            return await (refusal or self._app)(scope, receive, send_with_headers)
        except asyncio.CancelledError:
            if unanswered:
                stopping = _refuse(503, "The server is stopping. Ask again once it is back.")
                await stopping(scope, receive, send_with_headers)
            raise


def _bounded(receive: Receive) -> Receive:
    size = 0

    async def receive_bounded() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > _MAX_BODY_BYTES:
            raise HTTPException(413, f"The body is over {_MAX_BODY_BYTES} bytes. Send less.")
        return message

    return receive_bounded
