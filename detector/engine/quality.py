"""Find inputs that carry no EEG, on the samples as recorded."""

import numpy as np
from numpy.typing import NDArray

from detector.arrays import Floats
from detector.events import Fault

FaultCodes = NDArray[np.uint8]
# A code is an index into this; 0 is a usable input.
FAULTS: tuple[Fault | None, ...] = (None, "flat", "railing", "invalid")

FLAT_UV = 0.5
_STUCK_AT_RAIL_UV = 500.0
# Large seizures clip at the amplifier's range too, but for far less of an epoch than this.
_RAILING_SHARE = 0.6
_IMPOSSIBLE_UV = 1e7


def find_faults(epochs: Floats) -> FaultCodes:
    """Give a code for each input of ``(epochs, inputs, samples)``."""
    high, low = epochs.max(axis=-1, keepdims=True), epochs.min(axis=-1, keepdims=True)
    at_rail = ((epochs == high) | (epochs == low)).sum(axis=-1, dtype=np.int32)
    high, low = high[..., 0], low[..., 0]
    peak = np.maximum(high, -low)
    codes = np.zeros(peak.shape, np.uint8)
    codes[at_rail >= _RAILING_SHARE * epochs.shape[-1]] = FAULTS.index("railing")
    still = high <= low + FLAT_UV
    codes[still] = FAULTS.index("flat")
    codes[still & (peak >= _STUCK_AT_RAIL_UV)] = FAULTS.index("railing")
    codes[~(peak < _IMPOSSIBLE_UV)] = FAULTS.index("invalid")
    return codes


def make_finite(windows: Floats, history: int, codes: FaultCodes) -> None:
    """Prepare ``(epochs, inputs, window)`` for filtering, in place.

    Faulty inputs become zero. History that is missing or invalid becomes the mirror image of
    the epoch, so that a start looks like any other moment. Offsets are removed, because a
    DC-coupled amplifier's would use up the precision of 32-bit floats.
    """
    windows[codes != 0] = 0
    if history:
        spoilt = ~(np.abs(windows[..., :history]).max(axis=-1) < _IMPOSSIBLE_UV)
        if spoilt.any():
            windows[spoilt] = np.pad(
                windows[spoilt][:, history:], ((0, 0), (history, 0)), "reflect"
            )
    windows -= windows[..., history, None].copy()
