"""What a bed raises when its signal is no EEG, is broken up, or would hide a seizure."""

import numpy as np
import pytest

from detector.model.file import load_model
from detector.model.graphs import Answer, RowGraph
from server.alarms import conditions
from server.beds import clock
from server.beds.scorer import Scoring
from tests.support.bed import HandBed
from tests.support.eeg import ELECTRODES, seizure_span, simulate
from tests.support.not_eeg import hum, noise
from tests.support.server import part

ILL, WELL = simulate(120), simulate(180, seed=2, seizures=False)
ONSET_S, END_S = seizure_span()


@pytest.fixture
def bed(service):
    return HandBed(service)


def kinds(bed):
    return [alarm.kind for alarm in bed.alarms()]


@pytest.mark.parametrize(
    ("samples_uv", "words"),
    [
        (hum(40), "mains hum"),
        (noise(40), "amplifier noise"),
        (np.tile(WELL[:, :256], 40), "repeating"),
        (noise(40, 300), "noise"),
        (1000 * part(ILL, 10, 50), "--unit"),
    ],
    ids=["hum", "noise", "repeat", "junk", "nanovolts"],
)
def test_what_is_not_eeg_raises_one_alarm_that_names_it(bed, samples_uv, words, monkeypatch):
    monkeypatch.setattr(conditions, "_REWORD_EVERY_S", 0)
    bed.feed(samples_uv)
    (alarm,), status = bed.alarms(), bed.status()
    assert (status.state, status.quality, status.score) == ("not_scoring", 0, None)
    assert words in alarm.detail
    assert words in status.detail

    bed.feed(ILL)
    assert kinds(bed) == ["too_few_channels", "seizure"]
    assert words in bed.alarms()[0].detail
    assert all(alarm.end_time for alarm in bed.alarms())


def test_the_epoch_in_which_a_fault_ends_does_not_rename_it(bed, monkeypatch):
    monkeypatch.setattr(conditions, "_REWORD_EVERY_S", 0)
    bed.feed(np.hstack([part(WELL, 0, 20), np.zeros((19, 21 * 256)), part(WELL, 20, 41)]))
    (alarm,) = bed.alarms("too_few_channels")
    assert "flat" in alarm.detail


def test_a_reference_of_zeros_raises_nothing(bed):
    bed.feed(part(WELL - WELL[ELECTRODES.index("Cz")], 0, 20))
    assert (kinds(bed), bed.status().quality) == ([], 1)


def test_sudden_saturation_is_urgent_and_blames_no_electrode(bed):
    bed.feed(part(WELL, 0, 30))
    bed.feed(np.clip(100 * part(WELL, 30, 60), -200, 200))
    bed.feed(part(WELL, 60, 100))
    (alarm,) = bed.alarms("saturation", "bad_electrodes")
    assert (alarm.kind, alarm.priority, alarm.alarm_s) == ("saturation", "high", 36)
    assert alarm.end_time


def test_railing_before_any_eeg_is_not_urgent(bed):
    bed.feed(np.clip(100 * part(WELL, 0, 20), -200, 200))
    assert kinds(bed) == ["too_few_channels"]


def test_electrodes_that_clip_in_a_seizure_raise_no_alarms_of_their_own(bed):
    samples_uv = ILL.copy()
    for row in range(4):
        span = np.s_[row, round(END_S - 12 + 2 * row) * 256 : round(END_S + 4) * 256]
        samples_uv[span] = np.clip(100 * samples_uv[span], -200, 200)
    bed.feed(samples_uv)
    assert kinds(bed) == ["seizure"]


def with_gaps(bed, samples_uv, lost_s, every_s):
    for start_s in np.arange(0, samples_uv.shape[1] / 256 - every_s + 1, every_s):
        bed.feed(part(samples_uv, start_s + lost_s, start_s + every_s), lost_s)


@pytest.mark.parametrize(("every_s", "technical"), [(2, ["samples_dropped"]), (15, [])])
def test_short_gaps_are_scored_through(bed, every_s, technical):
    with_gaps(bed, ILL, 0.5, every_s)
    assert sorted(kinds(bed)) == [*technical, "seizure"]
    status = bed.status()
    assert status.burden_5min.scored_s > 110
    assert status.dropped_samples == 128 * (120 // every_s - 1)
    assert "filled in" in status.warnings[-1]


@pytest.mark.parametrize("every_s", [2, 5, 15])
def test_longer_gaps_raise_steady_alarms_that_blame_no_electrode(bed, every_s):
    with_gaps(bed, WELL, 1.25, every_s)
    assert [(alarm.kind, alarm.end_time) for alarm in bed.alarms()] == [
        ("samples_dropped", None),
        ("low_coverage", None),
    ]
    assert bed.status().state != "warming_up"
    bed.feed(part(WELL, 0, 70))
    assert all(alarm.end_time for alarm in bed.alarms())


@pytest.mark.parametrize(("value", "lost_s", "every_s"), [(np.nan, 2, 6), (0, 8, 16)])
def test_a_signal_that_comes_and_goes_settles_into_one_alarm(bed, value, lost_s, every_s):
    bed.feed(np.where(np.arange(WELL.shape[1]) / 256 % every_s < lost_s, value, WELL))
    (alarm,) = (alarm for alarm in bed.alarms() if alarm.alarm_s > 50 or not alarm.end_time)
    assert (alarm.kind, alarm.end_time) == ("low_coverage", None)


def test_one_long_outage_raises_no_further_alarm_when_it_is_over(bed):
    bed.feed(np.hstack([part(WELL, 0, 20), hum(50), part(WELL, 20, 60)]))
    assert kinds(bed) == ["too_few_channels"]


@pytest.mark.parametrize("lost", [False, True], ids=["flat", "lost"])
def test_a_bed_that_was_blind_for_half_a_minute_alarms_at_its_next_blind_epoch(bed, lost):
    flat = np.zeros((19, 40 * 256))
    bed.feed(part(WELL, 0, 30))
    bed.feed(part(WELL, 30, 46), gap_s=40) if lost else bed.feed(np.hstack([flat, WELL[:, :4096]]))
    assert bed.status().state == "scoring"
    assert all(alarm.end_time for alarm in bed.alarms("too_few_channels"))
    bed.feed(part(flat, 0, 2))
    assert not bed.alarms("too_few_channels")[-1].end_time


def test_one_blind_epoch_in_a_good_minute_raises_nothing(bed):
    bed.feed(np.hstack([part(WELL, 0, 30), np.zeros((19, 512)), part(WELL, 30, 50)]))
    assert kinds(bed) == []


@pytest.mark.parametrize(("lull_s", "sounds"), [(20, False), (60, True)])
def test_a_score_that_rises_anew_under_an_acknowledged_alarm_sounds_at_once(
    service, lull_s, sounds
):
    model = load_model()
    rules, output = model.rules("standard"), np.ones(1, np.float32)
    model.graph = RowGraph.__new__(RowGraph)
    model.graph.run = lambda rows: Answer(output.repeat(len(rows)), None)
    bed = HandBed(service, model=model)
    bed.feed(part(WELL, 0, 30))
    bed.acknowledge()
    # Enough to hold the alarm, and too little to raise one.
    output[:] = rules.threshold * (1 + rules.release) / 2
    bed.feed(part(WELL, 30, 30 + lull_s))
    assert kinds(bed) == ["seizure"]
    output[:] = 1
    bed.feed(part(WELL, 100, 116))
    assert kinds(bed) == ["seizure", "seizure_continues"][: 1 + sounds]


@pytest.mark.parametrize("artefact_s", [0, 20])
def test_a_change_of_settings_keeps_the_background(service, artefact_s):
    changed, kept, fresh = (HandBed(service, name=name) for name in ("changed", "kept", "fresh"))
    before = WELL.copy()
    # The bed's last 75 s, which are all that it can learn from again, start within the artefact.
    before[:6, 100 * 256 : (100 + artefact_s) * 256] *= 30
    for bed in (changed, kept):
        bed.feed(before)
    if artefact_s:
        fresh.feed(before[:, -76 * 256 :])
    changed.scoring = Scoring(load_model(), "high")
    scores = {}
    for bed in (changed, kept, fresh):
        bed.feed(part(ILL, ONSET_S + 8, ONSET_S + 32), gap_s=2 * (bed is not changed))
        scores[bed] = np.array(bed.read_trend(0, 23, spectra=False)[0].scores, float)
    off = {bed: np.nansum(abs(scores[bed] - scores[kept])) for bed in (changed, fresh)}
    assert off[changed] < 0.5 * off[fresh]
    assert changed.status().time_s == 204
    assert changed.status().in_seizure


@pytest.mark.parametrize(("flat_s", "count"), [(20, 1), (100, 2)])
def test_long_unscored_time_parts_two_seizures(bed, flat_s, count):
    bed.feed(part(ILL, 0, END_S - 4))
    bed.acknowledge()
    bed.feed(np.zeros((19, flat_s * 256)))
    bed.feed(part(ILL, ONSET_S - 12, 120))
    seizures = bed.alarms("seizure")
    assert [alarm.acknowledged_time is None for alarm in seizures] == [False, True][:count]
    assert count == 1 or seizures[0].end_s <= END_S


def test_an_alarm_that_will_not_end_sounds_again_two_minutes_after_each_acknowledgement(service):
    model = load_model()
    model.graph = RowGraph.__new__(RowGraph)
    model.graph.run = lambda rows: Answer(np.ones(len(rows), np.float32), None)
    bed = HandBed(service, model=model)
    bed.feed(part(WELL, 0, 140))
    assert kinds(bed) == ["seizure"]
    for _ in range(3):
        bed.acknowledge()
        acknowledged_s = bed.status().time_s
        bed.feed(part(WELL, 0, 130))
        own = bed.alarms("seizure", "seizure_continues", "prolonged_seizure")
        (again,) = (alarm for alarm in own if not alarm.acknowledged_time)
        assert again.priority == "high"
        assert 20 < again.alarm_s - acknowledged_s <= 124
    assert kinds(bed) == [
        "seizure",
        "seizure_continues",
        "high_burden",
        "prolonged_seizure",
        "seizure_continues",
    ]
    bed.close(for_good=True)
    assert all(alarm.end_time for alarm in bed.alarms())


def test_a_wrong_rate_takes_the_place_of_the_alarms_that_it_causes(bed):
    with_gaps(bed, part(WELL, 0, 10), 1, 2)
    bed.source.wrong_rate = "both figures"
    with_gaps(bed, part(WELL, 10, 60), 1, 2)
    assert [alarm.kind for alarm in bed.alarms() if not alarm.end_time] == ["wrong_rate"]
    assert "both figures" in bed.status().detail


def test_sleep_is_unmonitored_although_the_monotonic_clock_stops(bed, monkeypatch):
    bed.feed(part(WELL, 0, 10))
    monkeypatch.setattr(clock, "FROZEN_S", 1000)
    monotonic, wall = bed.clock._ran_at
    bed.clock._ran_at = monotonic, wall - 3600
    bed.check()
    (alarm,) = bed.alarms()
    assert alarm.kind == "unmonitored"
    assert alarm.end_s - alarm.onset_s == pytest.approx(3600, abs=60)
    assert bed.status().score is None
