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
    def simulated(self) -> bool:
        """Whether the samples are a simulated patient's."""

    def pull(self) -> Chunk | None:
        """Give samples that have arrived, without waiting. Call it until it gives None."""

    def close(self) -> None: ...
