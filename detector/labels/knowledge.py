"""What is known of each moment of a recording: a seizure, background, or nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from detector.labels.spans import Span, merge_spans, subtract_spans

# The background of a recording that someone has read from end to end.
EVERYTHING = ((0.0, math.inf),)
# Label files round their times to hundredths of a second, which must leave nothing unread.
_ROUNDING_S = 0.011


@dataclass(frozen=True)
class Labels:
    """A recording's labels. ``seizures``, ``background`` and ``unread`` divide its length.

    Spans may be given in any order and may overlap. They are sorted and cut to ``duration_s``, and
    where they overlap, ``seizures`` beat ``rejected``, then ``detected``, then ``background``.

    Attributes:
        duration_s: The recording's length.
        seizures: What a person marked or confirmed.
        background: What a person read and found free of seizures. It includes ``rejected``.
        rejected: Alarms that a person found false.
        detected: Alarms that nobody has judged. They count as unread.
        passed_over: The text of each mark that was not understood, once.
        warnings: Doubts about these labels.
        source: The name of the file that gave them.
    """

    duration_s: float = math.inf
    seizures: Sequence[Span] = ()
    background: Sequence[Span] = ()
    rejected: Sequence[Span] = ()
    detected: Sequence[Span] = ()
    passed_over: Sequence[str] = ()
    warnings: Sequence[str] = ()
    source: str = ""

    def __post_init__(self) -> None:
        outside = (-math.inf, 0.0), (self.duration_s, math.inf)
        seizures = subtract_spans(self.seizures, outside)
        rejected = subtract_spans(self.rejected, [*outside, *seizures])
        detected = subtract_spans(self.detected, [*outside, *seizures, *rejected])
        read = merge_spans([*self.background, *rejected], touching=True)
        tidied: dict[str, Sequence[object]] = {
            "seizures": seizures,
            "rejected": rejected,
            "detected": detected,
            "background": subtract_spans(read, [*outside, *seizures, *detected]),
            "passed_over": list(dict.fromkeys(self.passed_over)),
            "warnings": self.warnings,
        }
        for name, values in tidied.items():
            object.__setattr__(self, name, tuple(values))

    @property
    def unread(self) -> tuple[Span, ...]:
        """What nobody has read. It must never be taken as free of seizures."""
        rest = subtract_spans([(0.0, self.duration_s)], [*self.seizures, *self.background])
        return tuple((onset_s, end_s) for onset_s, end_s in rest if end_s - onset_s > _ROUNDING_S)

    @property
    def labelled(self) -> bool:
        """Whether a person has read any of it."""
        return bool(self.seizures or self.background)
