"""Fetch a file over HTTP: resumable, and checked against its checksum."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import httpx

from detector.errors import InputError

_TRIES = 4
_PAUSE_S = 1.0

# Takes a file's name, the bytes that it has, and the bytes that it will have if that is known.
OnProgress = Callable[[str, int, int | None], object]


class RemoteFile(NamedTuple):
    """``name`` is its place within the data set's folder."""

    name: str
    url: str
    sha256: str


def fetch(client: httpx.Client, file: RemoteFile, folder: Path, on_progress: OnProgress) -> bool:
    """Bring one file, unless a whole copy is there. Tell whether it had to be fetched."""
    target = folder / file.name
    if target.is_file() and _digest(target) == file.sha256:
        return False
    target.parent.mkdir(parents=True, exist_ok=True)
    # A hidden name, so that nothing takes half a file for a recording.
    partial = target.with_name(f".{target.name}.partial")
    failure = InputError(f"{file.url} arrives with a wrong checksum; try later, or another --url")
    for attempt in range(_TRIES):
        time.sleep(attempt * _PAUSE_S)
        try:
            _append(client, file, partial, on_progress)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            failure = unreachable(file.url, error)
            if isinstance(error, httpx.HTTPStatusError) and error.response.is_client_error:
                break
            continue
        if _digest(partial) == file.sha256:
            partial.replace(target)
            return True
        partial.unlink()
    raise failure


def unreachable(url: str, error: Exception) -> InputError:
    cause = str(error)
    if isinstance(error, httpx.HTTPStatusError):
        cause = f"status {error.response.status_code}"
    return InputError(
        f"cannot fetch {url}: {cause}. Check the network and --url, "
        "then run this again to go on from here"
    )


def _append(client: httpx.Client, file: RemoteFile, partial: Path, on_progress: OnProgress) -> None:
    have = partial.stat().st_size if partial.exists() else 0
    headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={have}-"} if have else {})}
    with client.stream("GET", file.url, headers=headers) as response:
        if have and response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        response.raise_for_status()
        if response.status_code != httpx.codes.PARTIAL_CONTENT:
            have = 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdigit() else None
        with partial.open("ab" if have else "wb") as out:
            for block in response.iter_bytes():
                have += out.write(block)
                on_progress(file.name, have, total)


def _digest(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
