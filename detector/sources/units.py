"""Units of voltage, and whether a signal's size fits the unit that it claims."""

import re
from collections.abc import Sequence

import numpy as np

from detector.arrays import Doubles, Floats
from detector.text import listing

_PREFIX_UV = {"n": 1e-3, "nano": 1e-3, "u": 1.0, "micro": 1.0, "m": 1e3, "milli": 1e3, "": 1e6}
_UNIT = re.compile(r"(\d*\.?\d+(?:e[-+]?\d+)?)?\*?(n|nano|u|micro|m|milli|)(?:v|volts?)")
# The micro sign, Greek mu, and Shift JIS's mu as it reads once its first byte is dropped.
_MICRO = re.compile("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}ê]")

# Scalp EEG spreads by 3 to 500 µV. A thousand times more or less falls outside these.
_SMALLEST_UV = 0.6
_LARGEST_UV = 2500.0


def microvolts_per(unit: str) -> float | None:
    """Give the size of a unit such as ``mV``, ``microvolts`` or ``0.1uV``; None if no voltage."""
    match = _UNIT.fullmatch(_MICRO.sub("u", "".join(unit.lower().split())))
    if not match:
        return None
    size_uv = float(match[1] or 1) * _PREFIX_UV[match[2]]
    return size_uv if 1e-9 <= size_uv <= 1e9 else None


def spread_uv(samples_uv: Floats, matrix: Floats) -> Doubles:
    """Measure each channel that ``matrix`` makes of ``(inputs, samples)``; NaN where it is flat.

    Pairs are measured rather than electrodes, whose offset and common hum can be huge.
    """
    with np.errstate(all="ignore"):
        pairs = matrix @ np.nan_to_num(samples_uv.astype(np.float64), posinf=0, neginf=0)
        spread = pairs.std(axis=1)
    return np.where(np.ptp(pairs, axis=1) > 0, spread, np.nan)


def doubt_unit(spreads_uv: Doubles, channels: Sequence[str]) -> tuple[str, bool] | None:
    """Judge ``(moments, channels)`` of spreads: what looks wrong, and whether most of it does."""
    live = ~np.isnan(spreads_uv)
    for wrong, size in ((spreads_uv < _SMALLEST_UV, "small"), (spreads_uv > _LARGEST_UV, "large")):
        mostly = 2 * wrong.sum(axis=0) > live.sum(axis=0)
        if mostly.any():
            # Not all: a large seizure, a thousand times too small, can pass for quiet EEG.
            everywhere = bool(3 * wrong.sum() >= 2 * live.sum())
            names = [name for name, off in zip(channels, mostly, strict=True) if off]
            what = "the signal" if everywhere else f"the signal in {listing(names)}"
            return (
                f"{what} measures about {np.median(spreads_uv[wrong]):.2g} µV, far too {size} for "
                "EEG; if the unit is wrong, give the true one with --unit (V, mV, uV or nV)",
                everywhere,
            )
    return None
