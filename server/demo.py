"""The beds of a demonstration."""

from collections.abc import Sequence
from pathlib import Path

from detector.engine.detector import Detector
from detector.errors import InputError
from detector.model.file import load_model
from detector.sources.names import recording_stem
from detector.sources.opening import named_errors
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from detector.text import printable
from server.beds.record import BedRecord, given_bed


def simulated_beds(speed: float) -> list[BedRecord]:
    beds = [given_bed(f"Bed {n + 1}", InputOptions(), simulated=n, speed=speed) for n in range(4)]
    for quiet in beds[1:]:
        quiet.seizures = False
    return beds


def replayed_beds(
    paths: Sequence[Path], speed: float, loop: bool, options: InputOptions, model_path: Path | None
) -> list[BedRecord]:
    """Make a bed of each file, refusing at once any that could not be scored."""
    model = load_model(model_path)
    beds: dict[str, BedRecord] = {}
    for path in paths:
        least = model.card.recipe.min_channels
        recording = open_recording(path, model.channels, options, min_channels=least)
        with recording, named_errors(str(path)):
            Detector(model, recording.labels, recording.rate_hz)
            if recording.duration_s < (needed_s := model.stack * model.epoch_s):
                raise InputError(f"too short to score; give at least {needed_s:g} s")
        name = printable(recording_stem(path))[:190].strip(". ") or "recording"
        if name in beds:
            name = f"{name} ({len(beds) + 1})"
        bed = beds[name] = given_bed(name, options, upload=name, speed=speed, loop=loop)
        bed.path, bed.file = path.absolute(), printable(path.name)
    return list(beds.values())
