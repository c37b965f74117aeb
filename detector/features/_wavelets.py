"""Sub-bands by the discrete wavelet transform."""

import numpy as np
import pywt

from detector.arrays import Floats


def sub_bands(epochs: Floats, wavelet: str, levels: int) -> list[Floats]:
    """Give the details from the finest to the coarsest, then the approximation.

    Edges are mirrored, as in MATLAB. `pywt.wavedec` would warn of an epoch that is short for its
    levels; the deepest bands are then mostly edge, but still finite.
    """
    bands = []
    for _ in range(levels):
        epochs, detail = pywt.dwt(epochs, wavelet, "symmetric")
        bands.append(detail)
    return [*bands, epochs]


def line_lengths(epochs: Floats, levels: int) -> Floats:
    """Give the mean absolute step of each db4 sub-band."""
    steps = [np.abs(np.diff(band)).mean(axis=-1) for band in sub_bands(epochs, "db4", levels)]
    return np.stack(steps, axis=-1, dtype=np.float32)
