"""Requests that are refused, each with its HTTP status."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from detector.errors import InputError
from server.wording import for_staff


class Refused(InputError):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


def problem(detail: str) -> dict[str, str]:
    """Give the body of a refusal."""
    return {"detail": detail, "message": for_staff(detail)}


def describe_invalid(errors: Iterable[Mapping[str, Any]]) -> str:
    """Put pydantic's findings on one line, without the values, which may be secrets."""
    findings = []
    for error in list(errors)[:5]:
        where = ".".join(str(part)[:50] for part in error["loc"])
        what = error["msg"].removeprefix("Value error, ")
        findings.append(f"{where}: {what}" if where else what)
    return "; ".join(findings).encode(errors="replace").decode()


def for_requests(message: str) -> str:
    """Add the request's own name for each flag that a reader's message gives as the remedy."""
    flags = dict.fromkeys(re.findall(r"--(unit|channel-map|channels)\b", message))
    names = ", ".join(flag.replace("-", "_") for flag in flags)
    return f"{message} (in a request: {names})" if names else message
