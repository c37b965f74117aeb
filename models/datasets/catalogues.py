"""Where the public data sets' files are, and their checksums."""

import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import httpx

from detector.errors import InputError
from models.datasets.download import RemoteFile, unreachable

CHBMIT_URL = "https://physionet.org/files/chbmit/1.0.0"
# Only these names are taken from the list, so that it cannot place a file elsewhere.
_CHBMIT_LINE = re.compile(r"([0-9a-f]{64})\s+(chb\d\d/chb[\w+-]+(?:\.edf|-summary\.txt))")

BONN_URL = "https://www.ukbonn.de/site/assets/files"
_BONN_FILES = {
    "21874/z.zip": "dd7dd53b84fdbdfde16915c608b8333e926112944861aab933f1b76cedb8ad05",
    "21872/o.zip": "82b806f39aa04bf010640154dc1bbd548fc8defc2f267653070aaf09129e72da",
    "21871/n.zip": "98ab85976b5cc8e0b77cc4d4f76a98c6457ea58184751f6f4141a8c30ff5a2c1",
    "21870/f.zip": "f6cc5a5ce9bcb1f16a00cbfde7bb501cd7fe3874b549118182501aa3d509d578",
    "21875/s.zip": "befda5a0f352e3bd222b2a8dafa715eb4dc6337ac2bf7a050de62a467615fc3a",
}


def bonn_files(names: Sequence[str], url: str | None = None) -> list[RemoteFile]:
    if names:
        raise InputError(f"Bonn is 3 MB and comes whole; leave out {names[0]!r}")
    base = (url or BONN_URL).rstrip("/")
    return [RemoteFile(Path(at).name, f"{base}/{at}", sha) for at, sha in _BONN_FILES.items()]


def chbmit_files(
    client: httpx.Client, names: Sequence[str], url: str | None = None
) -> list[RemoteFile]:
    """Give the files of these cases or records, or of all; each case's summary comes first."""
    base = (url or CHBMIT_URL).rstrip("/")
    listing_url = f"{base}/SHA256SUMS.txt"
    try:
        listed = client.get(listing_url).raise_for_status().text
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise unreachable(listing_url, error) from None
    digests = {m[2]: m[1] for m in map(_CHBMIT_LINE.fullmatch, listed.splitlines()) if m}
    if not digests:
        raise InputError(f"{listing_url} lists no CHB-MIT record; check --url")

    chosen = set() if names else set(digests)
    for name in names:
        wanted = name.lower().removesuffix(".edf").strip("/")
        found = [
            file
            for file in digests
            if wanted in (Path(file).parent.name, Path(file).stem, file.removesuffix(".edf"))
        ]
        if not found:
            raise InputError(
                f"CHB-MIT has no case or record {name!r}; name one such as chb01 or chb01_03"
            )
        case = Path(found[0]).parent.name
        chosen.update(found, [f"{case}/{case}-summary.txt"])
    files = sorted(chosen & digests.keys())
    return [RemoteFile(file, f"{base}/{quote(file)}", digests[file]) for file in files]
