"""What the names of files say: their format, and which others belong to them."""

import re
from pathlib import Path

# The file that stands for a recording, by its ending. MNE or pyxdf reads these.
FORMATS = {
    ".xdf": "XDF",
    ".xdfz": "XDF",
    ".vhdr": "BrainVision",
    ".ahdr": "BrainVision",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".eeg": "Nihon Kohden",
    ".lay": "Persyst",
    ".gdf": "GDF",
    ".cnt": "Neuroscan or ANT",
    ".data": "Nicolet",
    ".nxe": "eXimia",
    ".nedf": "Neuroelectrics",
    ".cdt": "Curry",
    ".dap": "Curry",
    ".mff": "EGI",
    ".mefd": "MEF3",
    ".ns3": "Blackrock",
    ".ds": "CTF",
    ".con": "KIT",
    ".sqd": "KIT",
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
