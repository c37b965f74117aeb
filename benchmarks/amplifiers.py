"""A process of LSL amplifiers, in step with each other, which is the server's worst case.

Once every stream has a receiver it prints the Unix time of the first sample, sends for the given
number of seconds, and then waits for its input to close.
"""

import sys
import time

import numpy as np

from benchmarks.recordings import LABELS, RATE_HZ, minutes
from detector.sources.lsl_config import load_pylsl
from tests.support.lsl import open_outlet

_CHUNK = 16


def main(seconds: int, names: list[str]) -> None:
    samples_uv = np.ascontiguousarray(minutes(2).T)
    outlets = [open_outlet(name, LABELS, RATE_HZ) for name in names]
    assert all(outlet.wait_for_consumers(120) for outlet in outlets)
    clock = load_pylsl().local_clock
    start = clock()
    print(time.time(), flush=True)
    for stop in range(_CHUNK, seconds * RATE_HZ + 1, _CHUNK):
        due = start + stop / RATE_HZ
        time.sleep(max(0, due - clock()))
        for number, outlet in enumerate(outlets):
            # The beds' seizures begin over some 20 s, and not all in one epoch.
            at = (stop - _CHUNK - number % 10 * 2 * RATE_HZ) % len(samples_uv)
            outlet.push_chunk(samples_uv[at : at + _CHUNK], due)
    sys.stdin.read()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
