"""Feed the detector from an amplifier that has its own SDK and no LSL.

python examples/push_samples.py night.edf

An EDF file in microvolts stands in for the amplifier: put your SDK's calls in `open_amplifier`.
"""

import sys
from collections.abc import Iterator

import numpy as np
from pyedflib.highlevel import read_edf

from detector import Detector, Update, load_model

CHUNK_S = 0.25


def open_amplifier(path: str) -> tuple[list[str], float, Iterator[np.ndarray]]:
    """Give the labels, the rate, and chunks of ``(channels, samples)`` in microvolts."""
    signals, headers, _ = read_edf(path)
    samples_uv, rate_hz = np.asarray(signals), headers[0]["sample_frequency"]
    step = round(CHUNK_S * rate_hz)
    chunks = (samples_uv[:, at : at + step] for at in range(0, samples_uv.shape[1], step))
    return [header["label"] for header in headers], rate_hz, chunks


def report(update: Update, state: str) -> str:
    """Print alarms, and each change of state: no alarm means calm only while it is scoring."""
    for epoch in update.epochs:
        if epoch.state != state:
            state = epoch.state
            print(f"{epoch.end_s:g} s: {state}")
    for event in update.events:
        if event.end_s is None:
            print(f"{event.alarm_s:g} s: SEIZURE since {event.onset_s:g} s")
        else:
            print(f"{event.end_s:g} s: the seizure ended")
    return state


def main(path: str) -> None:
    labels, rate_hz, chunks = open_amplifier(path)
    detector = Detector(load_model(), labels, rate_hz)
    state = ""
    for samples_uv in chunks:
        # If your amplifier reports lost samples, call detector.skip(gap_s) first.
        state = report(detector.push(samples_uv), state)
    report(detector.finish(), state)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
