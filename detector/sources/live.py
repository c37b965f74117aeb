"""What every live source offers, so that one thread can serve many of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from detector.sources.chunk import Chunk
from detector.sources.options import InputOptions
from detector.sources.selection import Selection, Signal
from detector.sources.units import microvolts_per

# The most signal in one pull, so that a source with a backlog does not hold up the others.
MAX_PULL_S = 30.0
MICROVOLTS = "uV"


@dataclass(frozen=True, slots=True)
class Layout:
    """The rows and rate of a source's chunks. Without ``units``, all rows are in microvolts."""

    labels: tuple[str, ...]
    rate_hz: float
    units: tuple[str, ...] = ()

    @property
    def voltage_labels(self) -> tuple[str, ...]:
        """The labels to derive channels from: those of rows in other units are blank."""
        rows = zip(self.labels, self.units or [MICROVOLTS] * len(self.labels), strict=True)
        return tuple(label if unit == MICROVOLTS else "" for label, unit in rows)


def describe_all(
    signals: Sequence[Signal], selection: Selection, options: InputOptions
) -> tuple[Layout, list[float]]:
    """Lay out every signal, in use or not, and give the factors that make voltages microvolts."""
    in_use = dict(zip(selection.rows, selection.scales_uv, strict=True))
    labels, units, scales = [], [], []
    for row, (signal, label) in enumerate(zip(signals, selection.found, strict=True)):
        # A source that gives no unit for its EEG gives none for its other electrodes either.
        like_eeg = signal.unit == signals[selection.rows[0]].unit
        size_uv = (
            selection.scales_uv[0] if like_eeg else microvolts_per(options.unit or signal.unit)
        )
        size_uv = None if signal.fault else in_use.get(row, size_uv)
        labels.append(label if label.strip("- ") else f"channel {row + 1}")
        units.append(MICROVOLTS if size_uv else "" if signal.fault else signal.unit)
        scales.append(size_uv or 1.0)
    return Layout(tuple(labels), selection.rate_hz, tuple(units)), scales


class LiveSource(Protocol):
    @property
    def layout(self) -> Layout | None:
        """The layout of the chunk last pulled. It can change from one chunk to the next."""

    @property
    def problem(self) -> str | None:
        """Why no samples are coming, with the remedy."""

    @property
    def warnings(self) -> list[str]:
        """Doubts about the samples that do come."""

    @property
    def wrong_rate(self) -> str | None:
        """The rate at which samples truly come, if it is not the layout's, with the remedy."""

    @property
    def simulated(self) -> bool:
        """Whether the samples are a simulated patient's."""

    @property
    def replayed(self) -> bool:
        """Whether the samples were recorded earlier, or made up."""

    @property
    def finished(self) -> bool:
        """Whether it has come to its proper end, as a replayed file does."""

    def marked(self, start_s: float, stop_s: float) -> list[tuple[float, float]]:
        """Give the source's own seizure marks that overlap a stretch of its time."""

    def expect(self, step_s: float, lacking: int | None) -> None:
        """Say that samples are wanted every ``step_s``, and once ``lacking`` more have come.

        A source may hold back smaller amounts, since each pull has a cost.
        """

    def pull(self) -> Chunk | None:
        """Give samples that have arrived, without waiting. Call it until it gives None."""

    def close(self) -> None: ...
