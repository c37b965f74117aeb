"""A patient whose brief seizures the general model mostly misses, and learning from them."""

from typing import NamedTuple

import numpy as np

from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import read_all
from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S

RATE_HZ = 256


class Case(NamedTuple):
    labels: tuple
    samples_uv: np.ndarray
    seizures: list


def brief_seizures(data):
    """Join chb16's ten seizures, each between stretches of that patient's quiet EEG.

    The shipped model was trained on them, so each is mixed half and half with that EEG.
    """
    clips = []
    for path in sorted((data / "chbmit" / "chb16").glob("*.edf")):
        file, samples_uv = read_all(path, DOUBLE_BANANA)
        clips.append(samples_uv[[file.labels.index(label) for label in DOUBLE_BANANA]])
    quiet_uv = np.concatenate(clips[1::2], axis=1)
    parts, seizures = [quiet_uv], []
    for turn, ictal_uv in enumerate(clips[::2]):
        onset_s = sum(part.shape[1] for part in parts) / RATE_HZ
        seizures.append((onset_s, onset_s + ictal_uv.shape[1] / RATE_HZ))
        faint_uv = (ictal_uv + quiet_uv[:, : ictal_uv.shape[1]]) / 2
        parts += [faint_uv, np.roll(quiet_uv, 7 * turn * RATE_HZ, axis=1)]
    return Case(DOUBLE_BANANA, np.concatenate(parts, axis=1), seizures)


def add_seizures(server, url, spans):
    return [
        server.ask("POST", f"{url}/events", json={"onset_s": onset_s, "end_s": end_s})
        for onset_s, end_s in spans
    ]


def start_learning(server, url):
    """Give the new adaptation's address."""
    return f"{url}/adaptations/{server.ask('POST', f'{url}/adaptations')['id']}"


def learn(server, url):
    """Give the new adaptation's address once it is over."""
    address = start_learning(server, url)
    wait_for(lambda: server.get(address)["state"] != "learning", 4 * PATIENCE_S)
    return address


def use(server, address, in_use=True):
    return server.ask("PATCH", address, json={"in_use": in_use})
