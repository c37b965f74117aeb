"""The rate and the clock of a stream, on a made-up time line."""

import numpy as np
import pytest

from detector.sources.lsl.clock import StampOffset
from detector.sources.lsl.rate import RateMeter


def finding(declared_hz, true_hz, chunk=32, stamping="pushed", lost=lambda at_s: False, **options):
    """Send for a minute, and give what the meter finds. It must not have wavered."""
    meter, findings = RateMeter(declared_hz, **options), []
    for first in range(0, round(60 * true_hz), chunk):
        now = (first + chunk) / true_hz
        stamps = {
            "pushed": now - np.arange(chunk)[::-1] / declared_hz,
            "counted": (first + np.arange(chunk)) / declared_hz,
            "shared": np.full(chunk, now),
        }
        if not lost(now):
            meter.add(now, stamps[stamping])
            findings.append(meter.finding)
    assert len(set(findings) - {None}) <= 1
    assert findings[-1] or not any(findings)
    return findings[-1]


@pytest.mark.parametrize("stamping", ["pushed", "counted", "shared"])
@pytest.mark.parametrize("chunk", [1, 32, 125])
@pytest.mark.parametrize(("declared_hz", "true_hz"), [(128, 256), (250, 125), (256, 200)])
def test_a_wrong_rate_is_given_with_the_true_one(declared_hz, true_hz, chunk, stamping):
    words, fault = finding(declared_hz, true_hz, chunk, stamping)
    assert fault
    assert f"declares {declared_hz} Hz, but samples arrive at about {true_hz} Hz" in words
    assert f"--rate {true_hz} " in words


@pytest.mark.parametrize(
    "stream",
    [
        {"true_hz": 240},
        {"true_hz": 256, "chunk": 768, "stamping": "shared"},
        {"true_hz": 256, "lost": lambda at_s: at_s % 2 < 0.5},
        {"true_hz": 256, "lost": lambda at_s: at_s % 6 < 4},
        {"true_hz": 256, "lost": lambda at_s: 20 < at_s < 28, "stamping": "counted"},
    ],
    ids=["a little slow", "bursts", "short losses", "long losses", "pause"],
)
def test_losses_and_pauses_are_no_wrong_rate(stream):
    assert finding(256, **stream) is None


@pytest.mark.parametrize("stream", [{"true_hz": 2560}, {"true_hz": 512, "given": True}])
def test_a_fast_replay_is_no_fault(stream):
    words, fault = finding(256, chunk=256, **stream)
    assert "fast replay" in words
    assert not fault


def ages(stamp_age):
    """Give the corrected age of the newest sample every 0.25 s; None is no sample."""
    offset, found = StampOffset(), {}
    for now in np.arange(0, 600, 0.25).tolist():
        if (age_s := stamp_age(now)) is not None:
            offset.observe(now, age_s)
            found[now] = age_s - offset.offset_s
    return found


def test_a_pause_in_counted_timestamps_is_corrected_within_a_second():
    found = ages(lambda now: 0.05 if now < 20 else None if now < 28 else 8.05)
    assert found[19] == 0.05
    assert max(age_s for now, age_s in found.items() if now >= 29) < 0.1


def test_drift_never_adds_up():
    assert max(ages(lambda now: 0.05 * now if now > 10 else 0).values()) < 0.7


def test_a_burst_after_a_stall_keeps_its_true_age():
    found = ages(lambda now: {30: 6, 30.25: 3}.get(now, 0.05))
    assert (found[30], found[30.25], found[31]) == (6, 3, 0.05)


def test_another_clock_is_adopted_at_once_and_a_first_backlog_later():
    assert ages(lambda now: 1e9)[0] == 0
    found = ages(lambda now: 20)
    assert (found[5], found[15]) == (20, 0)
