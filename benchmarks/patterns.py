"""What the shipped model makes of patterns from intensive care, on which experts disagree."""

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding
from benchmarks.real_eeg import records_of
from detector import score_file


def run(_: Path) -> Iterator[Finding]:
    alarmed: dict[str, list[bool]] = {}
    for record in records_of("icu"):
        pattern = re.sub(r"^sub-|\d.*", "", record.person)
        alarmed.setdefault(pattern, []).append(bool(score_file(record.path).events))
    for pattern, clips in alarmed.items():
        yield Finding(pattern, f"an alarm in {sum(clips)} of {len(clips)} clips")
