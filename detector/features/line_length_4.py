"""Line length in µV of the db4 sub-bands D1 to D4 and A4 (Kuswanto et al.)."""

from detector.arrays import Floats
from detector.features._wavelets import line_lengths

LEVELS = range(5)


def compute(epochs: Floats, rate_hz: float) -> Floats:
    return line_lengths(epochs, 4)
