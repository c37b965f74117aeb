import numpy as np
import pytest
from scipy import linalg, signal

from detector.engine.extraction import Extractor
from detector.engine.stacking import Stacker
from detector.features import family, family_names, lpc, welch
from detector.model.recipe import Recipe
from tests.support.eeg import simulate

PAPER_CHANNELS = (*Recipe().channels, "P7-T7", "T7-FT9", "FT9-FT10", "FT10-T8", "T8-P8")


def epochs_at(rate_hz, epoch_s=2):
    """Give ``(epochs, channels, samples)`` across a seizure's onset, with an offset."""
    samples = simulate(40, rate_hz=rate_hz) + 30
    return np.stack(np.split(samples, 40 // epoch_s, axis=1)).astype(np.float32)


@pytest.mark.parametrize(("rate_hz", "epoch_s"), [(256, 2), (128, 2), (125, 4), (256, 1)])
def test_welch_energy_is_scipys(rate_hz, epoch_s):
    epochs = epochs_at(rate_hz, epoch_s)
    hz, density = signal.welch(epochs.astype(float), rate_hz, nperseg=rate_hz)
    edges = np.linspace(0.5, 25, 9)
    bands = [density[..., (hz > edges[i]) & (hz <= edges[i + 1])].sum(-1) for i in range(8)]
    expected = 10 * np.log10(np.stack(bands, -1))
    np.testing.assert_allclose(welch.compute(epochs, rate_hz), expected, atol=1e-3)


@pytest.mark.parametrize("rate_hz", [128, 256])
def test_lpc_solves_the_yule_walker_equations(rate_hz):
    epochs = epochs_at(rate_hz)
    found = lpc.compute(epochs, rate_hz)
    for index in np.ndindex(epochs.shape[:2]):
        centred = epochs[index] - epochs[index].mean(dtype=float)
        lags = np.correlate(centred, centred, "full")[len(centred) - 1 :][:5]
        np.testing.assert_allclose(
            found[index], linalg.solve_toeplitz(lags[:4], lags[1:]), atol=1e-4
        )


@pytest.mark.parametrize("name", family_names())
@pytest.mark.parametrize("level_uv", [0, 812.3])
def test_a_flat_channel_gives_finite_features(name, level_uv):
    values = family(name)(np.full((2, 3, 128), level_uv, np.float32), 64.0)
    assert values.dtype == np.float32
    assert values.shape[:2] == (2, 3)
    assert np.isfinite(values).all()


@pytest.mark.parametrize("name", family_names())
def test_an_epochs_features_do_not_depend_on_its_batch(name):
    epochs = epochs_at(128)[8:14]
    alone = np.concatenate([family(name)(epoch[None], 128.0) for epoch in epochs])
    np.testing.assert_array_equal(family(name)(epochs, 128.0), alone)


@pytest.mark.parametrize(("name", "length"), [("welch", 552), ("lpc", 276)])
def test_23_channels_stack_to_the_papers_vector_newest_first(name, length):
    recipe = Recipe(families=(name,), layout="concatenated", channels=PAPER_CHANNELS, rate_hz=256)
    samples = np.random.default_rng(0).normal(0, 30, (23, 4 * 512)).astype(np.float32)
    samples[22] = samples[14]  # CHB-MIT records T8-P8 twice
    (features,) = Extractor(recipe, PAPER_CHANNELS, 256).push(samples)
    rows = Stacker(recipe).push(features)

    assert rows.ready.tolist() == [False, False, True, True]
    assert rows.values.shape == (4, length)
    newest_first = np.stack(np.split(samples, 4, axis=1))[[3, 2, 1]]
    expected = family(name)(newest_first, 256.0).ravel()
    np.testing.assert_allclose(rows.values[3], expected, atol=1e-3)
