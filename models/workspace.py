"""Where a trainer's run reads, computes and reports."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Console
from rich.progress import track

from detector.files.parallel import Answer, Item, spread
from detector.sources.options import InputOptions
from detector.text import printable


def default_cache() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".cache") / "seizure-detector" / "features"


def warn(message: str) -> None:
    print("warning:", printable(message), file=sys.stderr)


def progress(items: Iterable[Item], title: str, total: int) -> Iterator[Item]:
    """Show a bar on a terminal, or else one line."""
    if sys.stderr.isatty():
        return iter(track(items, title, total, console=Console(stderr=True)))
    print(f"{title} ({total})", file=sys.stderr)
    return iter(items)


@dataclass(frozen=True)
class Workspace:
    """``cache`` keeps features between runs, and ``scheduler`` is a Dask cluster's address."""

    options: InputOptions = field(default_factory=InputOptions)
    cache: Path | None = None
    scheduler: str | None = None

    def each(
        self, title: str, work: Callable[[Item], Answer], items: Sequence[Item]
    ) -> Iterator[Answer]:
        return progress(spread(work, items, self.scheduler), title, len(items))
