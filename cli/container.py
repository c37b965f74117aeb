"""The image's entry point: the command, the SzCORE benchmark's contract, and a health check."""

import os
import sys
from pathlib import Path

from cli.main import main
from detector.errors import DetectorError, InputError


def score_for_szcore(data: Path = Path("/data"), output: Path = Path("/output")) -> None:
    """Score ``data / $INPUT`` into ``output / $OUTPUT``.

    A file that fails gets no output, unless it is merely too short: SzCORE admits an image by
    running it on a file of 2 s.
    """
    from detector.files.scoring import score_file
    from detector.labels.szcore import format_alarms
    from detector.model.file import load_model

    if not os.environ.get("OUTPUT"):
        raise InputError("INPUT is set without OUTPUT; set it to the name of the TSV file to write")
    model = load_model(os.environ.get("SEIZURE_DETECTOR_MODEL") or None)
    source = Path(f"{data}/{os.environ['INPUT']}")
    try:
        result = score_file(source, model)
        table, warnings = format_alarms(result.events, result.duration_s), result.warnings
    except InputError as error:
        duration_s = _duration_s(source)
        if not 0 < duration_s < model.stack * model.epoch_s:
            raise
        table = format_alarms((), duration_s)
        warnings = [f"{error}. It is written as background, but was NOT scored."]
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    target = Path(f"{output}/{os.environ['OUTPUT']}")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(table, "utf-8", newline="")


def _duration_s(path: Path) -> float:
    """Give an EDF file's length, or 0 if it cannot be read."""
    from detector.sources.edf.header import read_header

    try:
        with path.open("rb") as file:
            header = read_header(file)
    except (InputError, OSError):
        return 0
    return header.records * header.record_s


def is_healthy() -> bool:
    import httpx

    scheme = "https" if os.environ.get("SEIZURE_DETECTOR_TLS_CERT") else "http"
    url = f"{scheme}://127.0.0.1:{os.environ.get('SEIZURE_DETECTOR_PORT') or 8000}/healthz"
    try:
        # The certificate is for the server's public name, and this asks the container itself.
        return httpx.get(url, verify=False, trust_env=False).is_success
    except httpx.HTTPError:
        return False


def enter(*folders: Path) -> int:
    if sys.argv[1:] == ["healthcheck"]:
        return 0 if is_healthy() else 1
    if sys.argv[1:] or not os.environ.get("INPUT"):
        sys.argv[1:] = sys.argv[1:] or ["serve"]
        return main()
    try:
        score_for_szcore(*folders)
    except (DetectorError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(enter())
