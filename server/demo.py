"""The beds of a demonstration."""

import math
from collections.abc import Sequence
from pathlib import Path

from detector.engine import Detector
from detector.errors import InputError
from detector.model import load_model
from detector.sources.edf import named_errors, open_edf
from detector.sources.options import InputOptions
from detector.text import printable
from server.beds.record import BedRecord, reading
from server.schemas import NewBed

_HAS_SEIZURES = (True, False, False, False)


def simulated_beds(speed: float) -> list[BedRecord]:
    return [
        BedRecord(request=_request(f"Bed {seed + 1}", speed, simulated=seed), seizures=seizures)
        for seed, seizures in enumerate(_HAS_SEIZURES)
    ]


def replayed_beds(
    paths: Sequence[Path], speed: float, loop: bool, options: InputOptions, model_path: Path | None
) -> list[BedRecord]:
    """Make a bed of each file, refusing at once any that could not be scored."""
    model = load_model(model_path)
    beds: dict[str, BedRecord] = {}
    for path in paths:
        least = model.card.recipe.min_channels
        recording = open_edf(path, model.channels, options, min_channels=least)
        with recording, named_errors(str(path)):
            Detector(model, recording.labels, recording.rate_hz)
        file = printable(path.name)[:200]
        name = printable(path.stem)[:190].strip(". ") or "recording"
        if name in beds:
            name = f"{name} ({len(beds) + 1})"
        request = _request(name, speed, upload=file or name, loop=loop, **reading(options))
        beds[name] = BedRecord(request=request, path=path.absolute(), file=file)
    return list(beds.values())


def _request(name: str, speed: float, **fields: object) -> NewBed:
    # NaN gets past the command line's own range.
    if math.isnan(speed):
        raise InputError("--speed must be a number from 0.1 to 1000")
    return NewBed.model_validate({"name": name, "speed": speed, **fields})
