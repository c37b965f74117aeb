"""A seeded soak: real EEG over LSL through random faults and kills, held to three rules."""

import math
import os
from collections.abc import Iterator
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path

from benchmarks.measure import Finding
from benchmarks.soak.bed import Bed
from benchmarks.soak.patients import find_patients
from benchmarks.soak.screen import Screen
from benchmarks.soak.script import STEP_S
from benchmarks.soak.ward import Rule, Tally, Ward
from detector.errors import InputError
from detector.model.file import load_model
from tests.support.server import Server

KILLS, BEDS = 200, 6
_DATA = "SEIZURE_DETECTOR_TEST_DATA"
_RULES: dict[Rule, tuple[str, str]] = {
    "blind": ("a bed that scores under half of a minute has an alarm on", "blind moments"),
    "seizure": ("a seizure 60 s after a fault sounds anew", "seizures"),
    "lost": ("nothing that a client saw is lost", "messages"),
}


def soak(server: Server, chbmit: Path, seed: int, kills: int, beds: int) -> Tally:
    """Run it on a server that is not yet started, and that has the shipped model."""
    model = load_model()
    patients = list(islice(find_patients(chbmit, model), beds))
    if not patients:
        raise InputError(
            f"{chbmit} has no case with both a quiet *_t00001.edf and a seizure that the model "
            "catches after it"
        )
    warm_up = math.ceil((model.card.recipe.stack + 1) * model.epoch_s / STEP_S)
    with server, closing(Screen(server)) as screen:
        ward = [Bed(patient) for patient in islice(cycle(patients), beds)]
        return Ward(server, screen, ward, seed, warm_up).run(kills)


def run(folder: Path, seed: int = 0, kills: int = KILLS, beds: int = BEDS) -> Iterator[Finding]:
    try:
        if not os.environ.get(_DATA):
            raise InputError(f"it needs real EEG: set {_DATA} to a folder that has chbmit/")
        server = Server(folder / "soak", "--studies-mb", 1000)
        tally = soak(server, Path(os.environ[_DATA]) / "chbmit", seed, kills, beds)
    except InputError as error:
        yield Finding("not run", str(error), "the three rules hold", False)
        return
    hours = tally.signal_s / 3600
    yield Finding(f"seed {seed}", f"{tally.kills} kills, {hours:.1f} h of signal in {beds} beds")
    for rule, (words, things) in _RULES.items():
        failures = [place for broken, place in tally.broken if broken == rule]
        measured = f"broken {len(failures)} times in {tally.checks[rule]} {things}"
        yield Finding(words, measured, "never", not failures and tally.checks[rule] > 0)
        yield from (Finding("  broken", place) for place in failures)
    yield Finding("false seizure alarms", str(len(tally.false_seizures)))
    yield from (Finding("  false", place) for place in tally.false_seizures)
