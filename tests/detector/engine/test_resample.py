import numpy as np
import pytest

from detector.engine.resample import Resampler
from detector.engine.ring import EpochRing

RATES_HZ = [100, 160, 173.61, 256, 499.7, 500, 2048]


def resampled_tone(tone_hz, rate_hz, to_rate_hz=64):
    """Give the second to the tenth epoch of a sine wave."""
    resample = Resampler(rate_hz, to_rate_hz, 2)
    tone = np.sin(2 * np.pi * tone_hz * np.arange(int(21 * rate_hz)) / rate_hz)[None]
    ((windows, overruns),) = EpochRing(1, rate_hz, 2, resample.history).push(tone)
    return resample(windows, overruns)[1:].ravel()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("tone_hz", [1, 9.3, 24])
def test_eeg_frequencies_pass_with_the_same_delay_at_every_rate(rate_hz, tone_hz):
    expected = np.sin(2 * np.pi * tone_hz * (np.arange(128, 1280) - 12) / 64)
    np.testing.assert_allclose(resampled_tone(tone_hz, rate_hz), expected, atol=0.03)


@pytest.mark.parametrize("rate_hz", RATES_HZ[1:])
@pytest.mark.parametrize("tone_hz", [40, 50, 60])
def test_hum_and_aliases_are_70_db_down(rate_hz, tone_hz):
    assert np.abs(resampled_tone(tone_hz, rate_hz)).max() < 10 ** (-70 / 20)


def test_a_low_rate_is_interpolated():
    expected = np.sin(2 * np.pi * 10 * (np.arange(512, 5120) / 256 - 12 / 160))
    np.testing.assert_allclose(resampled_tone(10, 160, 256), expected, atol=0.01)
