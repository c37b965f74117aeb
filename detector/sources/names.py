"""What the names of files say: their format, and which others belong to them."""

import re
from pathlib import Path
from typing import NamedTuple


class Format(NamedTuple):
    """``reader`` completes MNE's ``read_raw_``. ``compiled`` says that C code opens its files."""

    name: str
    reader: str
    compiled: bool = False


# The file that stands for a recording, by its ending.
FORMATS = {
    ".xdf": Format("XDF", ""),
    ".xdfz": Format("XDF", ""),
    ".vhdr": Format("BrainVision", "brainvision"),
    ".ahdr": Format("BrainVision", "brainvision"),
    ".set": Format("EEGLAB", "eeglab"),
    ".fif": Format("FIF", "fif"),
    ".eeg": Format("Nihon Kohden", "nihon"),
    ".lay": Format("Persyst", "persyst"),
    ".gdf": Format("GDF", "gdf"),
    ".cnt": Format("Neuroscan or ANT", "cnt"),
    ".data": Format("Nicolet", "nicolet"),
    ".nxe": Format("eXimia", "eximia"),
    ".nedf": Format("Neuroelectrics", "nedf"),
    ".cdt": Format("Curry", "curry"),
    ".dap": Format("Curry", "curry"),
    ".raw": Format("EGI", "egi"),
    ".mff": Format("EGI", "egi", compiled=True),
    ".mefd": Format("MEF3", "mef", compiled=True),
    ".ns3": Format("Blackrock", "nsx"),
    ".ds": Format("CTF", "ctf"),
    ".con": Format("KIT", "kit"),
    ".sqd": Format("KIT", "kit"),
}
# No reader opens these. They are known so that a search of a folder reports them.
UNREADABLE = {".trc": "Micromed", ".e": "Nicolet", ".erd": "Natus", ".mef": "MEF2"}
EDF_ENDINGS = ".edf", ".bdf"
# The other files of a recording, each with the endings of the headers that it may belong to.
PARTS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".lay", ".vhdr", ".dap"),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
}
_ENDINGS = "|".join(map(re.escape, (*EDF_ENDINGS, ".rec", *FORMATS)))


def ending(path: Path) -> str:
    """Give the ending that names the format, in lower case: ``.edf`` for ``x.EDF.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def recording_stem(path: Path | str) -> str:
    """Give a recording's name less its endings: ``x`` for ``x.edf``, ``x.edf.gz`` or ``x.zip``."""
    return re.sub(rf"({_ENDINGS})?(\.gz|\.zip)?$", "", Path(path).name, count=1, flags=re.I)


def table_name(path: Path | str, kind: str) -> str:
    """Name a recording's BIDS table: ``x_eeg.edf`` and ``x.edf`` both give ``x_KIND.tsv``."""
    return re.sub("(?i)_eeg$", "", recording_stem(path)) + f"_{kind}.tsv"


def beside(path: Path, *endings: str) -> list[Path]:
    """Give the files that differ from ``path`` in their ending alone, in either case."""
    found = []
    for wanted in endings:
        names = (path.with_suffix(spelling) for spelling in (wanted, wanted.upper()))
        found += [name for name in names if name.is_file()][:1]
    return found
