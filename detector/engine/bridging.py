"""Fill in short losses of signal, so that they do not stop the scoring.

Wireless headsets lose samples every few seconds, and each stop would cost a whole warm-up.
"""

import numpy as np

from detector.arrays import Doubles, Flags, Floats
from detector.engine.quality import is_padding

# The longest gap that is filled in, and the most that one input may lose in one epoch.
MAX_GAP_S = 0.75
_MAX_LOST_SHARE = 0.4
# Up to this length, a straight line is as good as anything.
_STRAIGHT_S = 0.02
_MAINS_HZ = 50, 60


def bridge(window: Floats, lost: Flags, history: int, rate_hz: float) -> float:
    """Fill the ``lost`` samples of ``(inputs, history + epoch samples)``, in place.

    Zeros that stand for lost samples are filled in too. An input that has lost too much stays as
    it is. Gives the most seconds filled in the epoch.
    """
    lost = lost | is_padding(window)
    counts = lost[:, history:].sum(axis=1)
    most = _MAX_LOST_SHARE * (window.shape[1] - history)
    alike: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(lost.any(axis=1) & (counts <= most)).tolist():
        alike.setdefault(lost[row].tobytes(), []).append(row)
    for rows in alike.values():
        window[rows] = _filled(window[rows].astype(np.float64), lost[rows[0]], rate_hz)
    return float(counts[counts <= most].max(initial=0)) / rate_hz


def _filled(samples: Doubles, lost: Flags, rate_hz: float) -> Doubles:
    """Carry the hum on through each loss, and mirror the rest of the signal into it.

    Hum that was cut off in mid-wave would leave a step, which looks like a spike.
    """
    kept, missing = np.flatnonzero(~lost), np.flatnonzero(lost)
    waves = _mains_waves(len(lost), rate_hz)
    centred = samples[:, kept] - samples[:, kept].mean(axis=1, keepdims=True)
    hum = np.linalg.lstsq(waves[kept], centred.T, rcond=1e-3)[0].T @ waves.T
    rest = samples - hum
    for row in rest:
        row[missing] = np.interp(missing, kept, row[kept])
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if stop - start > _STRAIGHT_S * rate_hz:
            rest[:, start:stop] = _mirrored(rest[:, :start], rest[:, stop:], stop - start)
    samples[:, missing] = rest[:, missing] + hum[:, missing]
    return samples


def _mirrored(before: Doubles, after: Doubles, count: int) -> Doubles:
    """Fade from the mirror image of what came before to that of what comes after."""
    images = []
    # Too short a side is passed over, unless it is the longer one.
    enough = min(count / 2, max(before.shape[1], after.shape[1]))
    if before.shape[1] >= enough:
        images.append(np.pad(before, ((0, 0), (0, count)), "reflect")[:, -count:])
    if after.shape[1] >= enough:
        images.append(np.pad(after, ((0, 0), (count, 0)), "reflect")[:, :count])
    fade = np.arange(1, count + 1) / (count + 1)
    return images[0] * (1 - fade) + images[-1] * fade


def _mains_waves(count: int, rate_hz: float) -> Doubles:
    """Give ``(samples, waves)``. Waves that grow with time allow for mains a little off pitch."""
    turns = 2 * np.pi * np.outer(np.arange(count) / rate_hz, _MAINS_HZ)
    steady = np.hstack([np.cos(turns), np.sin(turns)])
    growth = np.linspace(-1, 1, count)[:, None]
    return np.hstack([steady, steady * growth, steady * growth**2])
