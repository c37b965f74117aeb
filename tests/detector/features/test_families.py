import numpy as np
import pytest
import pywt
from scipy import signal, stats

from detector.features import family, family_names, multitaper
from detector.model.recipe import Recipe, level_indexes
from tests.support.eeg import simulate

BONN_HZ = 173.61
SEGMENT = simulate(30, rate_hz=174)[:2, -4097:].astype(np.float32)


@pytest.mark.parametrize("name", family_names())
@pytest.mark.parametrize(
    ("rate_hz", "samples"), [(50, 50), (64, 64), (64, 128), (BONN_HZ, 178), (BONN_HZ, 4097)]
)
def test_a_family_is_finite_at_every_size_of_epoch_and_of_signal(name, rate_hz, samples):
    spike = np.arange(samples) == 7
    tone = np.sin(np.arange(samples) * np.pi / 2)
    epochs = np.array([0 * tone, 0 * tone + 2.6e5, SEGMENT[0, :samples], 1e6 * spike, 1e6 * tone])
    values = family(name)(epochs.astype(np.float32), rate_hz)
    assert values.dtype == np.float32
    assert len(values) == 5
    assert np.isfinite(values).all()


@pytest.mark.parametrize("name", family_names())
def test_a_familys_levels_rise_with_the_signal(name):
    levels, epoch = level_indexes(Recipe(families=(name,))), SEGMENT[:1, :128]
    rise = family(name)(2 * epoch, 64.0) - family(name)(epoch, 64.0)
    assert (rise[0, levels] > 0).all()


@pytest.mark.parametrize("levels", [4, 6, 8])
def test_line_length_is_the_mean_step_of_each_db4_band(levels):
    bands = pywt.wavedec(SEGMENT[0].astype(float), "db4", level=levels)[::-1]
    expected = [np.abs(np.diff(band)).sum() / (len(band) - 1) for band in bands]
    np.testing.assert_allclose(family(f"line_length_{levels}")(SEGMENT, BONN_HZ)[0], expected, 1e-4)


def test_wavelet_is_four_statistics_of_five_db2_bands():
    bands = pywt.wavedec(SEGMENT[0].astype(float), "db2", level=4)[::-1]
    expected = [(min(band), max(band), np.mean(band), stats.tstd(band)) for band in bands]
    np.testing.assert_allclose(
        family("wavelet")(SEGMENT, BONN_HZ)[0], np.ravel(expected), atol=1e-3
    )


def test_kurtosis_is_scipys():
    expected = [stats.kurtosis(x, fisher=False) for x in (SEGMENT[0], np.diff(SEGMENT[0]))]
    found = family("kurtosis")(SEGMENT, BONN_HZ)[0]
    np.testing.assert_allclose(found, 10 * np.log10(expected), atol=1e-3)


@pytest.mark.parametrize(("rate_hz", "bands"), [(64, 11), (256, 14)])
def test_band_power_is_a_level_and_the_welch_bands_around_it(rate_hz, bands):
    hz, density = signal.welch(SEGMENT[0, :512].astype(float), rate_hz, nperseg=rate_hz)
    tops = [0, 2, 4, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 65, 85][: bands + 1]
    sums = np.add.reduceat(density[: min(tops[-1] + 1, len(hz) - 1)], np.add(tops[:-1], 1))
    level, *around = family("band_power")(SEGMENT[:, :512], rate_hz)[0]
    np.testing.assert_allclose(level + np.array(around), 10 * np.log10(sums), atol=1e-3)
    assert sum(around) == pytest.approx(0, abs=1e-3)


def thomson(samples):
    tapers = signal.windows.dpss(len(samples), 2, 3)
    found = [signal.periodogram(samples.astype(float), BONN_HZ, taper) for taper in tapers]
    hz, density = np.mean(found, axis=0)
    return hz[hz < 60], density[hz < 60]


def db(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize(("index", "band"), list(enumerate(multitaper.BANDS_HZ)))
def test_multitaper_measures_of_a_band_follow_their_definitions(index, band):
    values = multitaper.compute(SEGMENT, BONN_HZ)[0]
    assert len(values) == 105

    all_hz, density = thomson(SEGMENT[0])
    inside = (all_hz >= band[0]) & (all_hz < band[1])
    hz, power = all_hz[inside], density[inside]
    rms = np.sqrt(np.mean(power**2))
    expected = [
        *(db(power.mean()), db(power.std()), db(power.max()), hz[power.argmax()]),
        *(db(power.sum() / density[all_hz >= 1].sum()), np.average(hz, weights=power)),
        *(stats.kurtosis(power, fisher=False), stats.skew(power)),
        *(db(np.mean(hz * power)), db(np.mean(hz**2 * power)), stats.entropy(power, base=2)),
        *(db(rms), power.max() / rms, stats.gmean(power) / power.mean(), stats.variation(power)),
    ]
    np.testing.assert_allclose(values[15 * index :][:15], expected, 1e-3, 1e-3)

    frames = np.array([thomson(SEGMENT[0, at : at + 174]) for at in range(0, 4097 - 173, 87)])
    inside = (frames[0, 0] >= band[0]) & (frames[0, 0] < band[1])
    hz, power = frames[:, 0, inside].ravel(), frames[:, 1, inside].ravel()
    centre_hz = np.average(hz, weights=power)
    expected = [
        *(stats.entropy(power, base=2), np.log2(np.sum((power / power.sum()) ** 3)) / -2),
        *(centre_hz, db(power.sum() / len(frames))),
        np.sqrt(np.average((hz - centre_hz) ** 2, weights=power)),
    ]
    np.testing.assert_allclose(values[75 + 5 * index :][:5], expected, 1e-3, 1e-3)


def test_multitaper_bispectrum_measures_follow_their_definitions():
    hz, power = thomson(SEGMENT[0, :174])
    pairs = [(a, b) for a in range(len(hz)) for b in range(1, a + 1) if a + b < len(hz)]
    size = np.array([np.sqrt(power[a] * power[b] * power[a + b]) for a, b in pairs])
    entropies = [stats.entropy(size**order, base=len(pairs)) for order in (1, 2)]
    expected = [db(size.mean()), *entropies, *np.average(hz[np.array(pairs)], 0, size)]
    found = multitaper.compute(SEGMENT[:, :174], BONN_HZ)[0, 100:]
    np.testing.assert_allclose(found, expected, 1e-3, 1e-3)
