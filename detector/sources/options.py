"""What a user can say about an input that does not describe itself well."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from detector.errors import InputError
from detector.sources.electrodes import is_electrode, split_label, standard_label
from detector.sources.limits import MAX_RATE_HZ
from detector.sources.units import microvolts_per
from detector.text import misreadings

# BioSemi names its pins in banks, A1 to A32, B1 to B32 and so on. No 10-20 letter counts so far.
_PINS_IN_BANK = 32


@dataclass(frozen=True)
class InputOptions:
    """Corrections to a file's or stream's own description.

    Args:
        unit: Replaces every channel's unit: ``"V"``, ``"mV"``, ``"uV"``, ``"nV"``, or the size of
            one step, such as ``"0.1uV"``.
        channel_map: Renames single labels, from the input's name to the standard one. A channel
            that already had the new name is no longer taken for that electrode.
        channels: Replaces all labels, in order, before ``channel_map`` is applied. ``"-"`` leaves
            a channel out.
        rate_hz: Replaces the rate that a live stream declares. A file keeps its own.
        seizure_labels: More texts that mark a seizure, besides the common spellings. Scoring
            reads no marks.

    Raises:
        InputError: ``unit`` is not a voltage, or ``rate_hz`` is out of range.
    """

    unit: str | None = None
    channel_map: Mapping[str, str] = field(default_factory=dict)
    channels: Sequence[str] | None = None
    rate_hz: float | None = None
    seizure_labels: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(
                f"--unit {self.unit!r} is not a voltage; give V, mV, uV, nV, "
                "or the size of one step, such as 0.1uV"
            )
        if self.rate_hz is not None and not 64 <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"--rate {self.rate_hz:g} cannot be scored; give 64 to {MAX_RATE_HZ} Hz"
            )

    def unmatched(self, labels: Sequence[str]) -> list[str]:
        """Give the map's old names that none of ``labels`` has, leaving out a table's heading."""
        return [
            old
            for old, new in self.channel_map.items()
            if not _rows_named(old, self.channels or labels)
            and any(is_electrode(split_label(name)[0]) for name in (old, new))
        ]

    def relabel(self, labels: Sequence[str]) -> list[str]:
        """Give each channel the label to read it by. What the user says beats what it is called."""
        if self.channels is not None:
            if len(self.channels) != len(labels):
                raise InputError(
                    f"--channels names {len(self.channels)} channels but there are {len(labels)}; "
                    "name them all in order, with - for any to leave out"
                )
            labels = self.channels
        renamed: dict[int, str] = {}
        for old, new in self.channel_map.items():
            for row in _rows_named(old, labels):
                if row not in renamed or old.casefold() == labels[row].casefold():
                    renamed[row] = new

        found, pins = list(labels), _pins(labels)
        taken = {split_label(new) for new in renamed.values()} - {("", "")}
        shared_reference = ""
        for row, label in enumerate(labels):
            if row in renamed:
                continue
            electrode, reference = split_label(label)
            if electrode in pins:
                found[row] = f"pin {label}"
            elif (electrode, reference) in taken:
                found[row] = f"unused {label}"
            elif (electrode, "") in taken and not is_electrode(reference):
                # C3 takes the place of C3-Ref, and so must pair with the other -Ref channels.
                found[row], shared_reference = f"unused {label}", reference
        for row, new in renamed.items():
            electrode, reference = split_label(new)
            lacks_reference = shared_reference and is_electrode(electrode) and not reference
            found[row] = f"{new}-{shared_reference}" if lacks_reference else new
        return found


def _rows_named(name: str, labels: Sequence[str]) -> list[int]:
    """Find a name as it is written, else in another spelling, else in another code page."""
    for spell in (str.casefold, standard_label):
        wanted = spell(name)
        if rows := [row for row, label in enumerate(labels) if spell(label) == wanted]:
            return rows
    if name.isascii():
        return []
    misread = misreadings(name)
    rows = [row for row, one in enumerate(labels) if one in misread or name in misreadings(one)]
    return rows if len({labels[row] for row in rows}) == 1 else []


def _pins(labels: Sequence[str]) -> set[str]:
    """Give the names that are a cap's pins. Its C3 may lie anywhere on the head."""
    names = {split_label(label)[0] for label in labels}
    banks = ({f"{bank}{pin + 1}" for pin in range(_PINS_IN_BANK)} for bank in "ABCDEFGH")
    return {name for bank in banks if bank <= names for name in bank}
