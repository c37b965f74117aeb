"""Whom to credit for a data set."""

import json
import re
from contextlib import suppress
from pathlib import Path

from detector.errors import InputError
from detector.sources.tables import read_text
from detector.text import printable

OWN_RECORDINGS = "the user's own recordings"
CHBMIT = "CHB-MIT Scalp EEG Database (Shoeb 2009, PhysioNet), ODC-By 1.0"
SIENA = "Siena Scalp EEG Database (Detti 2020, PhysioNet), CC BY 4.0"
BONN = "Bonn EEG time series (Andrzejak 2001), for research and education only"
# A public set is told by its folder's name together with the form of its people's names.
_PUBLIC = {
    "siena": (r"PN\d\d", SIENA),
    "eegmmidb": (
        r"S\d{3}",
        "EEG Motor Movement/Imagery Dataset (Schalk 2004, PhysioNet), ODC-By 1.0",
    ),
    "eegmat": (r"M\d\d", "EEG During Mental Arithmetic Tasks (Zyma 2019, PhysioNet), ODC-By 1.0"),
    "children": (
        r"v\d+p?",
        "EEG Data for ADHD/Control Children (Motie Nasrabadi 2020, IEEE DataPort), CC BY",
    ),
    "mumtaz": (
        r"(H|MDD)\d\d",
        "MDD Patients and Healthy Controls EEG (Mumtaz 2016, figshare 4244171), CC BY 4.0",
    ),
    "emotiv": (r"G\d{3}", "Guinea-Bissau EEG (van Hees 2018, Zenodo 1252141), CC BY 4.0"),
    "sleep": (r"D01", "The example of pyDYNAM-O (Prerau lab), BSD-3-Clause"),
    "anaesthesia": (r"A\d\d", "EEG and BIS Raw Data (figshare 5589841), CC BY 4.0"),
    "ambulatory": (r"SC\d\d", "Sleep-EDF (Kemp 2000, PhysioNet), ODC-By 1.0"),
}


def credit_for(folder: Path, person: str) -> str:
    """Credit the data set in ``folder``: as a known public one, or by its BIDS description."""
    names, credit = _PUBLIC.get(folder.name.lower(), ("", ""))
    if credit and re.fullmatch(names, person.removeprefix("sub-")):
        return credit
    with suppress(OSError, InputError, ValueError, KeyError, TypeError):
        description = json.loads(read_text(folder / "dataset_description.json"))
        return printable(", ".join(filter(None, [description["Name"], description.get("License")])))
    return OWN_RECORDINGS
