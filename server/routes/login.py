"""Exchanges the token for a cookie, since a page cannot put a header on a WebSocket."""

from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from server.routes.access import TOO_MANY_GUESSES, Access
from server.routes.pages import login_page

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def show_login() -> Response:
    return login_page(200)


@router.post("/login")
async def log_in(request: Request) -> Response:
    access: Access = request.app.state.access
    form = parse_qs((await request.body()).decode(errors="replace"))
    verdict = await access.check_token(request, form.get("token", [""])[0])
    if verdict == "throttled":
        return PlainTextResponse(TOO_MANY_GUESSES, 429, {"retry-after": "1"})
    if verdict == "wrong":
        return RedirectResponse("/login#wrong", 303)
    response = RedirectResponse("/", 303)
    access.sign_in(response, request)
    return response
