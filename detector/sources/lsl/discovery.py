"""Find LSL streams. All who search at one time share one search."""

import threading
import time
from dataclasses import dataclass
from typing import Any

from detector.errors import InputError
from detector.sources.limits import MAX_CHANNELS, MAX_RATE_HZ
from detector.sources.lsl.config import load_pylsl, search_advice
from detector.text import listing, printable

# liblsl asks known peers, this machine among them, half a second into a search.
_SEARCH_S = 1.1

_lock = threading.Lock()
_found: list[Any] = []
_found_at = float("-inf")


@dataclass(frozen=True, slots=True)
class StreamSummary:
    """What a stream announces. ``problem`` says why it cannot be EEG."""

    name: str
    type: str
    host: str
    channel_count: int
    rate_hz: float
    problem: str | None


def search() -> list[Any]:
    """Give pylsl's descriptions of the streams on offer. Takes about a second."""
    global _found, _found_at
    asked_at = time.monotonic()
    with _lock:
        if _found_at <= asked_at:
            _found = list(
                {info.uid(): info for info in load_pylsl().resolve_streams(_SEARCH_S)}.values()
            )
            _found_at = time.monotonic()
        return _found


def _problem(info: Any) -> str | None:
    if info.channel_format() == load_pylsl().cf_string or info.type().lower() == "markers":
        return "it carries markers, not EEG; choose the amplifier's EEG stream"
    if not info.nominal_srate() > 0:
        return "it is irregular, with no sampling rate; choose the amplifier's EEG stream"
    if info.channel_count() > MAX_CHANNELS:
        return f"it has {info.channel_count()} channels and the limit is {MAX_CHANNELS}; send fewer"
    if info.nominal_srate() > MAX_RATE_HZ:
        return f"it is sampled above the limit of {MAX_RATE_HZ} Hz; lower the amplifier's rate"
    return None


def discover_streams() -> list[StreamSummary]:
    """List the streams on offer, by name. Takes about a second."""
    summaries = (
        StreamSummary(
            info.name(),
            info.type(),
            info.hostname(),
            info.channel_count(),
            info.nominal_srate(),
            _problem(info),
        )
        for info in search()
    )
    return sorted(summaries, key=lambda summary: (summary.name, summary.host))


def find_stream(name: str) -> Any:
    """Give pylsl's description of the one stream with this name, if it can be EEG."""
    # Names are compared here, since liblsl would put one into an XPath query unquoted.
    offered = search()
    named = [info for info in offered if info.name() == name]
    if not named:
        others = f" (found: {listing(sorted(info.name() for info in offered), 8)})"
        raise InputError(
            f"no stream found with this name{others if offered else ''}; start the amplifier's "
            f"LSL program; {search_advice()}"
        )
    if len(named) > 1:
        each = sorted(
            f"{info.channel_count()} channels at {info.nominal_srate():g} Hz on "
            f"{info.hostname()}, source {info.source_id() or info.uid()}"
            for info in named
        )
        raise InputError(
            f"{len(named)} streams have this name ({printable('; '.join(each))}); "
            "rename or stop all but one"
        )
    if problem := _problem(named[0]):
        raise InputError(problem)
    return named[0]
