"""What a study's review said when learning began, to set beside what it says now."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel

from detector.labels import Labels, Span


class Taught(BaseModel):
    seizures: list[Span]
    rejected: list[Span]
    background: list[Span]

    @classmethod
    def of(cls, labels: Labels) -> Self:
        return cls(
            seizures=list(labels.seizures),
            rejected=list(labels.rejected),
            background=list(labels.background),
        )

    def is_contradicted_by(self, now: "Taught") -> bool:
        """Say whether a verdict was taken back, or a seizure found in what was taught as none."""
        added = _apart(now.seizures, self.seizures)
        return bool(
            _apart(self.seizures, now.seizures)
            or _apart(self.rejected, now.rejected)
            or added != _apart(added, [*self.rejected, *self.background])
        )


def _apart(spans: Sequence[Span], others: Sequence[Span]) -> list[Span]:
    """Give the spans that overlap none of the others."""
    return [(a, b) for a, b in spans if not any(a < end and b > onset for onset, end in others)]
