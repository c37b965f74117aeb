"""Find one person's recordings, whether or not anyone has reviewed them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from detector.errors import InputError
from detector.model.file import Model
from detector.sources.options import InputOptions
from detector.text import listing
from models.datasets.credits import OWN_RECORDINGS
from models.datasets.records import Record, find_records

MOST_HOURS = 14 * 24


def find_own_records(
    paths: Sequence[Path],
    model: Model,
    options: InputOptions,
    patient: str | None = None,
    one_person: bool = False,
) -> list[Record]:
    """Plain folders are all the person's. Names such as ``sub-01`` must agree, unless told so."""
    records = find_records(
        paths, model.card.recipe, options, patient, repeated_names="same", unlabelled_too=True
    )
    named = sorted(
        {
            record.person.removeprefix("sub-")
            for record in records
            if record.person.startswith("sub-") or record.credit != OWN_RECORDINGS
        }
    )
    if len(named) > 1 and not one_person:
        raise InputError(
            f"these recordings are of {len(named)} people, {listing(named, 5)}: choose one with "
            "--patient, or say --one-person if they are the same"
        )
    if (hours := sum(record.duration_s for record in records) / 3600) > MOST_HOURS:
        raise InputError(f"{hours:.0f} h of EEG is too much to adapt on: give {MOST_HOURS} at most")
    return [replace(r, person=patient or r.person, known_as=records[0].identity) for r in records]
