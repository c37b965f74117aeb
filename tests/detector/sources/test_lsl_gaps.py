import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detector.sources.lsl.gaps import GapFinder

RATE_HZ = 256
TRUE_S = 5000 + np.arange(120 * RATE_HZ) / RATE_HZ


def gaps(stamps, size=32):
    """Feed numbered samples; check that all come out in order, and give {number: gap before it}."""
    finder, numbers = GapFinder(1, RATE_HZ), np.arange(len(stamps), dtype=np.float32)[None]
    pieces = [
        piece
        for at in range(0, len(stamps), size)
        for piece in finder.push(numbers[:, at : at + size], stamps[at : at + size])
    ] + finder.flush()
    np.testing.assert_array_equal(np.concatenate([p.samples_uv for p in pieces], axis=1), numbers)
    return {int(piece.samples_uv[0, 0]): piece.gap_s for piece in pieces if piece.gap_s}


def jitter(size, spread_s):
    return np.repeat(np.random.default_rng(0).normal(0, spread_s, len(TRUE_S) // size), size)


@pytest.mark.parametrize(
    "stamps",
    [
        TRUE_S + jitter(1, 0.02),
        TRUE_S + jitter(32, 0.08),
        np.ceil(TRUE_S * 2) / 2,
        TRUE_S[767::768].repeat(768),
        np.where((TRUE_S > 5010) & (TRUE_S < 5014), 5014, TRUE_S),
        TRUE_S * 1.08,
        TRUE_S * 0.99,
        TRUE_S / 50,
        TRUE_S - 4000 * (TRUE_S > 5060),
    ],
    ids=["jitter", "chunks", "bursts", "long bursts", "stall", "slow", "fast", "sped up", "reset"],
)
@pytest.mark.parametrize("size", [7, 5000])
def test_lateness_and_drift_are_no_gap(stamps, size):
    assert gaps(stamps, size) == {}


@given(st.integers(1, 8000), st.integers(95, 3000), st.integers(5, 9000), st.integers(1, 2000))
def test_lost_samples_are_found_exactly_however_they_are_cut(at, lost, size, later):
    stamps = np.delete(
        TRUE_S[:16000], np.r_[at : at + lost, at + lost + later : at + lost + later + 512]
    )
    assert gaps(stamps, size) == pytest.approx({at: lost / RATE_HZ, at + later: 2})


def test_lost_samples_are_found_among_jitter_and_drift():
    stamps = np.delete(TRUE_S * 1.002 + jitter(32, 0.03), np.s_[20000:20256])
    assert gaps(stamps) == pytest.approx({20000: 1}, abs=0.1)


def test_samples_on_time_are_never_held():
    finder = GapFinder(1, RATE_HZ)
    for stamps in np.split(TRUE_S + jitter(32, 0.02), 960):
        finder.push(np.zeros((1, 32), np.float32), stamps)
        assert not finder.holding
