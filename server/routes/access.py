"""Who may ask: checks on Host, Origin and the token, before any route sees a request."""

import asyncio
import hmac
import socket
from collections.abc import Iterable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from server.hosts import ip_address, is_loopback
from server.routes.pages import login_page

_OPEN_PATHS = {"/healthz", "/login"}
_UPLOAD_PATHS = {"/v1/score", "/v1/uploads"}
_MAX_BODY_BYTES = 2**17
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
        self._cookie = f"seizure_detector_{self._session[:8]}"

    def accepts_token(self, given: str) -> bool:
        return self._token is None or _same(given.strip(), self._token)

    def sign_in(self, response: Response, secure: bool) -> None:
        year_s = 365 * 86400
        response.set_cookie(
            self._cookie, self._session, year_s, secure=secure, httponly=True, samesite="strict"
        )

    def refusal(self, request: HTTPConnection) -> Response | None:
        host = request.headers.get("host", "")
        if not self._knows(host):
            return _refuse(403, "Unknown Host. Use the server's address, or set --allow-host.")
        if _is_from_another_site(request, host):
            return _refuse(403, "Another site may not use this server. Open its own page.")
        path = request.scope["path"]
        if path in _OPEN_PATHS or self._is_signed_in(request):
            return None
        if path == "/" and request.scope["type"] == "http":
            return login_page(401)
        return _refuse(401, "The token is missing or wrong. Send 'Authorization: Bearer TOKEN'.")

    def _knows(self, host: str) -> bool:
        """A name that another site controls could be pointed at us; an address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
        except ValueError:
            return False
        if self._token is None:
            return is_loopback(name)
        return is_loopback(name) or ip_address(name) is not None or name in self._names

    def _is_signed_in(self, request: HTTPConnection) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        if self._token is None or (scheme.lower() == "bearer" and self.accepts_token(given)):
            return True
        return _same(request.cookies.get(self._cookie, ""), self._session)


def _is_from_another_site(request: HTTPConnection, host: str) -> bool:
    origin = request.headers.get("origin")
    if origin is not None:
        return origin.partition("://")[2].lower() != host.lower()
    # Browsers send no Origin with an image or a link. A link to the page itself is welcome.
    foreign = request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return foreign and request.scope["path"] not in ("/", "/login")


def _refuse(status: int, detail: str) -> Response:
    headers = {"www-authenticate": "Bearer"} if status == 401 else None
    return JSONResponse({"detail": detail}, status, headers)


class Guard:
    """Applies the rules to HTTP and WebSocket alike, and bounds every body but a recording."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)

        unanswered = scope["type"] == "http"

        async def send_with_headers(message: Message) -> None:
            nonlocal unanswered
            if message["type"] == "http.response.start":
                unanswered = False
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "http" and scope["path"] not in _UPLOAD_PATHS:
            receive = _bounded(receive)
        app = self._access.refusal(HTTPConnection(scope)) or self._app
        try:
            return await app(scope, receive, send_with_headers)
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
