"""Whose each recording is. A person who is taken for two would be tested on their own EEG."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

from detector.errors import InputError
from detector.sources.opening import named_errors
from detector.sources.tables import read_text, readings
from detector.text import listing
from models.datasets.credits import CHBMIT, credit_for
from models.workspace import warn

RepeatedNames = Literal["same", "different"]

_CHBMIT_CASE = re.compile(r"(?:sub-)?(chb\d\d)")
_TUSZ_PERSON = re.compile(r"([a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})")
_SAME_PERSON = {"chb21": "chb01"}
_TABLE = "participants.tsv"


@dataclass(frozen=True)
class Owner:
    """``folder`` holds the data set, and is None where the person's identity is beyond doubt."""

    dataset: str
    person: str
    identity: str
    credit: str
    folder: Path | None = None


def find_owners(roots: Mapping[Path, Path], repeated: RepeatedNames | None) -> dict[Path, Owner]:
    """Give the owner of each recording. ``roots`` has the folder in which each was found."""
    read = cache(_read_participants)
    owners = {}
    for path, root in roots.items():
        owners[path] = owner = _by_names(path, root)
        tables = (folder for folder in path.parents if (folder / _TABLE).is_file())
        if owner.folder and (folder := next(tables, None)) and owner.person in read(folder):
            dataset, named = folder.resolve().name, read(folder)[owner.person]
            identity, credit = (
                named or f"{dataset}/{owner.person}",
                credit_for(folder, owner.person),
            )
            owners[path] = Owner(dataset, owner.person, identity, credit, None if named else folder)
    return _settle_repeats(owners, repeated)


def only(owners: dict[Path, Owner], person: str) -> dict[Path, Owner]:
    names = {_SAME_PERSON.get(person, person), f"sub-{person}"}
    theirs = {path: o for path, o in owners.items() if names & {o.person, o.identity}}
    people = sorted({owner.person for owner in owners.values()})
    # A folder of one person's files may be given any name, unless that is plainly another case.
    if not theirs and (len(people) > 1 or _CHBMIT_CASE.fullmatch(person)):
        raise InputError(f"no patient is named {person!r}; found {listing(people)}")
    return theirs or owners


def _by_names(path: Path, root: Path) -> Owner:
    """Go by the names of CHB-MIT, TUSZ or BIDS, or else take each folder for a person."""
    subject = next((one for one in (*path.parents, path) if one.name.startswith("sub-")), None)
    if case := _CHBMIT_CASE.match(path.name) or _CHBMIT_CASE.fullmatch(path.parent.name):
        person = _SAME_PERSON.get(case[1], case[1])
        dataset = subject.parent.resolve().name if subject else "chbmit"
        return Owner(dataset, person, f"chbmit/{person}", CHBMIT)
    if case := _TUSZ_PERSON.match(path.name):
        return Owner("tusz", case[0], f"tusz/{case[0]}", "TUH EEG Seizure Corpus (Shah 2018)")
    if subject:
        folder = subject.parent.resolve()
        person = subject.name.split("_")[0] if subject == path else subject.name
    else:
        root = path.parent if root == path else root
        folder, within = root.resolve(), path.relative_to(root).parts[:-1]
        person = within[0] if within else folder.name
    return Owner(folder.name, person, f"{folder.name}/{person}", credit_for(folder, person), folder)


def _read_participants(folder: Path) -> dict[str, str]:
    """Give each participant that the table lists, with their entry in the column ``person``."""
    with named_errors(str(folder / _TABLE)):
        for _, rows in readings(read_text(folder / _TABLE), "\t;,| "):
            for at, (_, cells) in enumerate(rows):
                heading = [cell.lower() for cell in cells]
                if "participant_id" in heading:
                    table = [dict(zip(heading, row, strict=False)) for _, row in rows[at + 1 :]]
                    return dict(map(_participant, table))
        raise InputError("found no column participant_id; add it, or remove the file")


def _participant(row: dict[str, str]) -> tuple[str, str]:
    name, person = row.get("participant_id", ""), row.get("person", "")
    return f"sub-{name.removeprefix('sub-')}", "" if person.lower() == "n/a" else person


def _settle_repeats(owners: dict[Path, Owner], repeated: RepeatedNames | None) -> dict[Path, Owner]:
    """Decide on each name that is in several data sets. One person is the safer guess."""
    places: dict[str, dict[Path, str]] = {}
    for owner in owners.values():
        if owner.folder:
            places.setdefault(owner.person, {})[owner.folder.resolve()] = owner.identity
    repeats = {name: found for name, found in places.items() if len(found) > 1}
    if repeats and repeated is None:
        folders = dict.fromkeys(str(folder) for found in repeats.values() for folder in found)
        warn(
            f"{listing(list(repeats), 5)}: the same name is in {listing(list(folders), 5)}, and is "
            "taken for one person; say which with --repeated-names same|different"
        )

    def settled(owner: Owner) -> Owner:
        if not owner.folder or not (found := repeats.get(owner.person)):
            return owner
        identities, at = list(found.values()), list(found).index(owner.folder.resolve())
        if repeated != "different":
            return replace(owner, identity=identities[0])
        # Two data sets' folders may have one name too.
        return replace(owner, identity=f"{owner.identity} ({at + 1})")

    return {path: settled(owner) for path, owner in owners.items()}
