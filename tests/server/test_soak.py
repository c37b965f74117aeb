"""A short soak, and proof that each of its checks can fail."""

import sys

from benchmarks.soak import run, soak
from tests.support.server import Server

RULES = {"blind", "seizure", "lost"}
# In its first episode, a bed is blind for most of a minute.
SEED = 3


def test_the_three_rules_hold_through_faults_a_pause_a_freeze_and_kills(data, tmp_path):
    tally = soak(Server(tmp_path), data / "chbmit", SEED, kills=2, beds=4)
    assert tally.broken == []
    assert tally.kills == 2
    assert set(+tally.checks) == RULES


def test_a_server_that_breaks_the_rules_is_found_out(data, tmp_path):
    server = Server(tmp_path, command=(sys.executable, "-m", "tests.support.broken_server"))
    tally = soak(server, data / "chbmit", SEED, kills=2, beds=1)
    assert {rule for rule, _ in tally.broken} == RULES
    assert any("not_scoring with no alarm" in place for _, place in tally.broken)


def test_without_real_eeg_it_says_so_and_does_not_pass(tmp_path, monkeypatch):
    monkeypatch.delenv("SEIZURE_DETECTOR_TEST_DATA", raising=False)
    (finding,) = run(tmp_path)
    assert "SEIZURE_DETECTOR_TEST_DATA" in finding.measured
    assert finding.met is False
