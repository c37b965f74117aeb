import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detector.engine.ring import EpochRing


def windows_of(ring, chunks):
    return [window for chunk in chunks for batch, _ in ring.push(chunk) for window in batch]


@given(cuts=st.lists(st.integers(0, 1000), max_size=20), history=st.integers(0, 40))
def test_epochs_follow_each_other_without_overlap_for_any_chunks(cuts, history):
    samples = np.arange(2000, dtype=np.float32).reshape(2, 1000)
    ring = EpochRing(2, 10, 2, history)
    windows = windows_of(ring, np.split(samples, sorted(cuts), axis=1))

    np.testing.assert_array_equal(np.hstack([w[:, history:] for w in windows]), samples)
    np.testing.assert_array_equal(windows[9][:, :history], samples[:, 180 - history : 180])
    assert np.isnan(windows[0][:, :history]).all()


@pytest.mark.parametrize("rate", ["173.61", "199.9", "100.25"])
def test_a_rate_that_is_not_whole_does_not_drift(rate):
    samples = np.arange(1, 400_001, dtype=np.float32)[None]
    ends = [window[0, -1] for window in windows_of(EpochRing(1, float(rate), 2), [samples])]
    assert len(ends) == 400_000 // (2 * Fraction(rate))
    assert ends == [math.ceil(2 * Fraction(rate) * (k + 1)) for k in range(len(ends))]


def test_a_chunk_that_completes_no_epoch_is_copied_into_the_ring_alone():
    ring, chunk = EpochRing(64, 2048, 2), np.ones((64, 1000), np.float32)
    tracemalloc.start()
    windows = windows_of(ring, [chunk] * 4)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert not windows
    assert peak < chunk.nbytes
