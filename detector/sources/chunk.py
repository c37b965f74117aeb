"""The unit that every source yields."""

from dataclasses import dataclass

from detector.arrays import Floats


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples in microvolts, ``(channels, samples)``.

    ``gap_s`` is the signal missing just before them. ``end_time`` is the Unix time of the last
    sample, known for live sources only. ``last`` marks the end of a recording that is
    replayed over a stream.
    """

    samples_uv: Floats
    gap_s: float = 0.0
    end_time: float | None = None
    last: bool = False
