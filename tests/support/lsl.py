"""Real LSL streams on this machine, for tests."""

import time
import uuid

import numpy as np

from detector.sources.lsl.config import load_pylsl
from replay.patient import ELECTRODES


def unique_name():
    """Tests that run side by side see each other's streams."""
    return f"test-{uuid.uuid4().hex[:12]}"


def open_outlet(name, labels=ELECTRODES, rate_hz=256, unit="microvolts", *, kind="float32", **more):
    """Offer a stream until the outlet is deleted. A label of None leaves a channel undescribed."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, kind, f"source of {name}")
    channels = info.desc().append_child("channels")
    for label in filter(None, labels):
        channel = channels.append_child("channel")
        for key, value in {"label": label, "unit": unit, **more}.items():
            channel.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def wait_for(condition, timeout_s=60):
    began = time.monotonic()
    while not (value := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < timeout_s, "waited in vain"
        # Asking often would take the processor from whatever is being waited for.
        time.sleep(min(0.02 + waited_s / 8, 0.2))
    return value


def pull_samples(source, count):
    """Pull until ``count`` samples have come; give the chunks and the samples joined."""
    chunks = []

    def enough():
        while sum(chunk.samples_uv.shape[1] for chunk in chunks) < count:
            if (chunk := source.pull()) is None:
                return False
            chunks.append(chunk)
        return True

    wait_for(enough)
    return chunks, np.concatenate([chunk.samples_uv for chunk in chunks], axis=1)
