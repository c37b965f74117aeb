"""Send a replay out as an LSL stream."""

import time
from collections.abc import Callable
from typing import Any

from detector.arrays import Floats
from detector.errors import InputError
from detector.sources.live import Layout
from detector.sources.lsl.config import load_pylsl
from replay.source import ReplaySource

_STEP_S = 1 / 32
_IDLE_S = 0.005
# LSL cannot ask a sender to wait: past these, a receiver's buffer could overflow and drop samples.
MAX_SPEED = 500
_MAX_SAMPLES_PER_S = 128_000
# liblsl drops what a receiver has not yet taken when the outlet closes, and cannot tell if it has.
_LINGER_S = 2.5


def _open_outlet(name: str, layout: Layout, source: ReplaySource) -> Any:
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(
        name, "EEG", len(layout.labels), layout.rate_hz, "float32", f"replay of {name}"
    )
    channels = info.desc().append_child("channels")
    for label in layout.labels:
        channel = channels.append_child("channel")
        for key, value in (("label", label), ("unit", "microvolts"), ("type", "EEG")):
            channel.append_child_value(key, value)
    info.desc().append_child_value("replay_speed", f"{source.speed:g}")
    if source.simulated:
        info.desc().append_child_value("simulated", "true")
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError:
        raise InputError(
            "could not open an LSL outlet; stop other streams, or raise the limit on open files"
        ) from None


def _push(outlet: Any, samples_uv: Floats, stamp: float, rate_hz: float, last: bool) -> None:
    """LSL cannot say that a recording is over, so the last sample repeats the timestamp before."""
    # Older releases of pylsl take no other kind of array.
    samples = samples_uv.T.astype("float32", order="C")
    if not last:
        outlet.push_chunk(samples, stamp)
        return
    for part in (samples[:-1], samples[-1:]):
        if part.size:
            outlet.push_chunk(part, stamp - 1 / rate_hz)


def _linger(outlet: Any) -> None:
    deadline = time.monotonic() + _LINGER_S
    while outlet.have_consumers() and time.monotonic() < deadline:
        time.sleep(0.05)


def _await_consumer(outlet: Any, source: ReplaySource) -> None:
    since = time.monotonic()
    # Short waits, because Ctrl-C is not heard inside liblsl.
    while not outlet.wait_for_consumers(0.2):
        pass
    source.delay(time.monotonic() - since)


def stream_replay(
    source: ReplaySource, name: str, *, wait: bool = True, say: Callable[[str], object] = print
) -> None:
    """Play ``source`` to its end as the stream ``name``; with ``wait``, once someone listens.

    Timestamps follow the recording's time at any speed, so only its true gaps look like gaps.
    A file with other channels or another rate comes as a new stream of the same name.
    """
    if not name.strip():
        raise InputError("a stream needs a name; give one with --name")
    local_clock = load_pylsl().local_clock
    source.step_s = _STEP_S
    outlet: Any = None
    layout, origin = None, 0.0
    while not source.finished:
        chunk = source.pull()
        if source.problem:
            raise InputError(source.problem)
        if chunk is None or source.layout is None:
            time.sleep(_IDLE_S)
            continue
        if source.layout != layout:
            if outlet is not None:
                _linger(outlet)
                source.delay(_LINGER_S)
            # The old outlet must go first, or two streams would have one name.
            layout, outlet = source.layout, None
            outlet = _open_outlet(name, layout, source)
            if wait:
                say("waiting for a receiver, so that no sample is missed (--no-wait starts now)")
                _await_consumer(outlet, source)
            say(f"playing {len(layout.labels)} channels at {layout.rate_hz:g} Hz")
            origin = local_clock() - source.time_s
        _push(outlet, chunk.samples_uv, origin + source.time_s, layout.rate_hz, source.at_end())
        time.sleep(chunk.samples_uv.shape[1] / min(_MAX_SAMPLES_PER_S, MAX_SPEED * layout.rate_hz))
    if outlet is not None:
        _linger(outlet)
