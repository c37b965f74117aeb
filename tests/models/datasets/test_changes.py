import os
import time

import numpy as np
import pytest

from detector.sources.chunk import Chunk
from detector.sources.derivations import DOUBLE_BANANA, derive
from models.datasets import cache
from models.datasets.changes import ARTEFACTS, Change
from models.datasets.scalp import LIMITED_MONTAGES, to_channels
from tests.support.eeg import ELECTRODES, bipolar, simulate

EEG = simulate(60, seizures=False)


def changed(change, samples=EEG, labels=ELECTRODES, pieces=1):
    chunks = map(Chunk, np.array_split(samples, pieces, axis=1))
    return np.hstack([c.samples_uv for c in change.apply(chunks, tuple(labels), 256, 60, "a")])


def test_a_montage_of_recorded_electrodes_is_derived_exactly():
    cap, central = LIMITED_MONTAGES["an 8-electrode cap"], LIMITED_MONTAGES["two central pairs"]
    np.testing.assert_allclose(
        changed(Change(montage=cap)), derive(ELECTRODES, cap) @ EEG, atol=0.05
    )
    from_pairs = changed(Change(montage=central), bipolar(EEG), DOUBLE_BANANA)
    np.testing.assert_allclose(from_pairs, derive(ELECTRODES, central) @ EEG, atol=0.05)


def test_a_missing_electrode_is_estimated_from_its_neighbours():
    (weights,) = to_channels(ELECTRODES, ("FC5-O2",))
    assert {ELECTRODES[at] for at in np.argsort(-weights)[:4]} == {"F7", "F3", "T7", "C3"}
    assert weights.sum() == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("name", ARTEFACTS)
def test_an_artefact_lies_on_electrodes_however_the_file_is_wired(name):
    added = changed(Change(artefact=name)) - EEG
    assert not added[:, : 20 * 256].any()
    assert np.abs(added).max() >= 49
    in_pairs = changed(Change(artefact=name), bipolar(EEG), DOUBLE_BANANA) - bipolar(EEG)
    np.testing.assert_allclose(in_pairs, bipolar(added), atol=0.01)


def test_one_channel_is_mixed_into_eighteen_of_about_its_size():
    whole, in_pieces = (changed(Change(spread=True), EEG[:1], ["C3-A2"], n) for n in (1, 7))
    np.testing.assert_allclose(whole, in_pieces, atol=1e-3)
    assert len(whole) == 18
    assert 0.6 < whole[:, -5000:].std() / EEG[0].std() < 1.6


def test_losses_take_their_stated_share():
    assert np.isnan(changed(Change(loss=(0.5, 2)))).mean() == pytest.approx(0.25, abs=0.01)


def test_the_cache_drops_what_is_stale_or_too_much_and_nothing_else(tmp_path, monkeypatch):
    ages_days = {"a" * 64 + ".npz": 0, "b" * 64 + ".npz": 5, "c" * 64 + ".npz": 40, "mine.npz": 99}
    for name, days in ages_days.items():
        (tmp_path / name).write_bytes(b"12345")
        os.utime(tmp_path / name, (time.time() - days * 86400,) * 2)
    cache.prune(tmp_path)
    assert sorted(path.name[0] for path in tmp_path.iterdir()) == ["a", "b", "m"]
    monkeypatch.setattr(cache, "MOST_BYTES", 7)
    cache.prune(tmp_path)
    assert sorted(path.name[0] for path in tmp_path.iterdir()) == ["a", "m"]
