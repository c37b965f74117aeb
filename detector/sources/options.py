"""What a user can say about an input that does not describe itself well."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from detector.errors import InputError
from detector.sources.electrodes import is_electrode, split_label, standard_label
from detector.sources.units import microvolts_per


@dataclass(frozen=True)
class InputOptions:
    """Corrections to a file's or stream's own description.

    ``unit`` replaces every channel's unit. ``channels`` replaces all labels, in order.
    ``channel_map`` then renames single labels, from the input's name to the standard one.
    """

    unit: str | None = None
    channel_map: Mapping[str, str] = field(default_factory=dict)
    channels: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.unit is not None and microvolts_per(self.unit) is None:
            raise InputError(
                f"--unit {self.unit!r} is not a voltage; give V, mV, uV, nV, "
                "or the size of one step, such as 0.1uV"
            )

    def unmatched(self, labels: Sequence[str]) -> list[str]:
        """Give the map's old names that none of ``labels`` has, leaving out a table's heading."""
        known = {standard_label(label) for label in self.channels or labels}
        return [
            old
            for old, new in self.channel_map.items()
            if standard_label(old) not in known
            and any(is_electrode(split_label(name)[0]) for name in (old, new))
        ]

    def relabel(self, labels: Sequence[str]) -> list[str]:
        if self.channels is not None:
            if len(self.channels) != len(labels):
                raise InputError(
                    f"--channels names {len(self.channels)} channels but there are {len(labels)}; "
                    "name them all in order, with - for any to leave out"
                )
            labels = self.channels
        exact = {old.casefold(): new for old, new in self.channel_map.items()}
        loose = {standard_label(old): new for old, new in self.channel_map.items()}
        return [
            exact.get(label.casefold()) or loose.get(standard_label(label), label)
            for label in labels
        ]
