"""Exchanges the token for a cookie, since a page cannot put a header on a WebSocket."""

from urllib.parse import parse_qs

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from server.routes.access import Access
from server.routes.pages import login_page

router = APIRouter(include_in_schema=False)


@router.get("/login")
async def show_login() -> Response:
    return login_page(200)


@router.post("/login")
async def log_in(request: Request) -> Response:
    access: Access = request.app.state.access
    form = parse_qs((await request.body()).decode(errors="replace"))
    if not access.accepts_token(form.get("token", [""])[0]):
        return RedirectResponse("/login#wrong", 303)
    response = RedirectResponse("/", 303)
    access.sign_in(response, secure=request.url.scheme == "https")
    return response
