"""A process of LSL amplifiers, which start at random moments within a given spread of seconds.

Once every stream has a receiver it prints the Unix time of each one's first sample, sends for the
given number of seconds, and then waits for its input to close.
"""

import json
import sys
import time

import numpy as np

from benchmarks.recordings import LABELS, RATE_HZ, minutes
from detector.sources.lsl.config import load_pylsl
from tests.support.lsl import open_outlet

_CHUNK = 16


def main(seconds: int, spread_s: float, names: list[str]) -> None:
    samples_uv = np.ascontiguousarray(minutes(2).T)
    outlets = [open_outlet(name, LABELS, RATE_HZ) for name in names]
    assert all(outlet.wait_for_consumers(120) for outlet in outlets)
    delays_s = (1 + np.random.default_rng(0).uniform(0, spread_s, len(names))).tolist()
    sends = sorted(
        (delay_s + (first + _CHUNK) / RATE_HZ, number, first)
        for number, delay_s in enumerate(delays_s)
        for first in range(0, seconds * RATE_HZ, _CHUNK)
    )
    clock = load_pylsl().local_clock
    start, now = clock(), time.time()
    print(json.dumps([now + delay_s for delay_s in delays_s]), flush=True)
    for due_s, number, first in sends:
        if (early_s := start + due_s - clock()) > 0:
            time.sleep(early_s)
        # The beds' seizures begin over some 20 s, and not all in one epoch.
        at = (first - number % 10 * 2 * RATE_HZ) % len(samples_uv)
        outlets[number].push_chunk(samples_uv[at : at + _CHUNK], start + due_s)
    sys.stdin.read()


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
