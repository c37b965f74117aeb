"""What every live source offers, so that one thread can serve many of any kind."""

from dataclasses import dataclass
from typing import Protocol

from detector.sources.chunk import Chunk

# The most signal in one pull, so that a source with a backlog does not hold up the others.
MAX_PULL_S = 30.0


@dataclass(frozen=True, slots=True)
class Layout:
    """The rows and rate of a source's chunks."""

    labels: tuple[str, ...]
    rate_hz: float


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
