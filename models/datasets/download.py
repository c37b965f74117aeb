"""Fetch CHB-MIT from PhysioNet: resumable, and checked against its published checksums."""

import hashlib
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import quote

import httpx

from detector.errors import InputError

CHBMIT_URL = "https://physionet.org/files/chbmit/1.0.0"
_CHECKSUMS = "SHA256SUMS.txt"
# Only these names are taken from the list, so that it cannot place a file elsewhere.
_WANTED = re.compile(r"([0-9a-f]{64})\s+(chb\d\d/chb[\w+-]+(?:\.edf|-summary\.txt))")
_TRIES = 4
_PAUSE_S = 1.0

# Takes a file's name, the bytes that it has, and the bytes that it will have if that is known.
OnProgress = Callable[[str, int, int | None], object]


class Mirror:
    """A copy of the database on a web server."""

    def __init__(self, client: httpx.Client, url: str) -> None:
        self._client, self._url = client, url.rstrip("/")
        try:
            listed = client.get(f"{self._url}/{_CHECKSUMS}").raise_for_status().text
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise self._unreachable(_CHECKSUMS, error) from None
        lines = filter(None, map(_WANTED.fullmatch, listed.splitlines()))
        self._digests = dict(sorted((line[2], line[1]) for line in lines))
        if not self._digests:
            raise InputError(f"{self._url}/{_CHECKSUMS} lists no CHB-MIT record; check --url")

    def select(self, names: Sequence[str]) -> list[str]:
        """Give the files of these cases or records, or of all; each case's summary comes first."""
        chosen = set() if names else set(self._digests)
        for name in names:
            wanted = name.lower().removesuffix(".edf").strip("/")
            found = [
                file
                for file in self._digests
                if wanted in (Path(file).parent.name, Path(file).stem, file.removesuffix(".edf"))
            ]
            if not found:
                raise InputError(
                    f"CHB-MIT has no case or record {name!r}; name one such as chb01 or chb01_03"
                )
            case = Path(found[0]).parent.name
            chosen.update(found, [f"{case}/{case}-summary.txt"])
        return [file for file in self._digests if file in chosen]

    def fetch(self, file: str, folder: Path, on_progress: OnProgress) -> bool:
        """Bring one file, unless a sound copy is there. Tell whether it had to be fetched."""
        target = folder / file
        if target.is_file() and self._is_sound(file, target):
            return False
        target.parent.mkdir(parents=True, exist_ok=True)
        # A hidden name, so that nothing takes half a file for a recording.
        partial = target.with_name(f".{target.name}.partial")
        failure = InputError(f"{file} arrives with a wrong checksum; try later, or another --url")
        for attempt in range(_TRIES):
            time.sleep(attempt * _PAUSE_S)
            try:
                self._append(file, partial, on_progress)
            except httpx.HTTPError as error:
                if isinstance(error, httpx.HTTPStatusError) and error.response.is_client_error:
                    raise self._unreachable(file, error) from None
                failure = self._unreachable(file, error)
                continue
            if self._is_sound(file, partial):
                partial.replace(target)
                return True
            partial.unlink()
        raise failure

    def _append(self, file: str, partial: Path, on_progress: OnProgress) -> None:
        have = partial.stat().st_size if partial.exists() else 0
        headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={have}-"} if have else {})}
        with self._client.stream("GET", f"{self._url}/{quote(file)}", headers=headers) as response:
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
                    on_progress(file, have, total)

    def _is_sound(self, file: str, path: Path) -> bool:
        with path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest() == self._digests[file]

    def _unreachable(self, file: str, error: Exception) -> InputError:
        cause = str(error)
        if isinstance(error, httpx.HTTPStatusError):
            cause = f"status {error.response.status_code}"
        return InputError(
            f"cannot fetch {self._url}/{file}: {cause}. Check the network and --url, "
            "then run this again to go on from here"
        )
