"""A study's segments, trends, montages and budget, on signals whose answers are known."""

import base64
from datetime import datetime, timedelta, timezone

import edfio
import numpy as np
import pytest

from detector.events import Epoch
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.live import Layout
from detector.sources.recording import open_recording
from server.montages import montages
from server.studies.contents import Contents
from server.studies.export import write_bids
from server.studies.ingest import write_study
from server.studies.record import StudyRecord
from server.studies.segment_writer import SegmentWriter
from server.studies.segments import mend_last_segment, read_parts, recorded_spans
from server.studies.trend_file import TREND_FILE, append_rows, blank_rows, read_rows, summarise
from server.studies.writer import Scores, StudyWriter
from server.traces import Excerpt, join_excerpts, show
from tests.support.eeg import ELECTRODES
from tests.support.studies import read_with_others

START = datetime(2026, 3, 1, 22, 30, 0, 250_000, timezone(timedelta(hours=1)))
PAIRS = Layout(("C3-P3", "C4-P4"), 256.0)


def clock(at_s):
    return START + timedelta(seconds=at_s)


def noise(seconds, rows=2, rate_hz=256, size_uv=20):
    shape = rows, round(seconds * rate_hz)
    return np.random.default_rng(0).normal(0, size_uv, shape).astype(np.float32)


def sine(hz, peak_uv, seconds=20, rate_hz=256):
    return peak_uv * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def write(writer, values, start_s=0, layout=PAIRS):
    for at in range(0, values.shape[1], 613):
        writer.write(layout, start_s + at / layout.rate_hz, values[:, at : at + 613])


def read(folder, start_s, stop_s):
    return join_excerpts(read_parts(folder, start_s, stop_s), start_s, stop_s).samples_uv


def trend_of(folder, values, layout=PAIRS, faults=None):
    """Give the trend of the last 10 s as one point."""
    length_s = round(values.shape[1] / layout.rate_hz)
    epochs = [Epoch(end_s, 0.1, "scoring", faults or {}) for end_s in range(2, length_s + 1, 2)]
    blocks = iter([(0.0, np.asarray(values, np.float32))])
    write_study(StudyWriter(folder, clock), layout, blocks, Scores(epochs, 2.0, 0.5))
    return summarise(read_rows(folder), length_s - 10, 10, 1)


def decibels(trend):
    steps = np.frombuffer(base64.b64decode(trend.spectra), np.uint8)
    return steps.reshape(-1, 2, 25) / 2 - 40


@pytest.mark.parametrize("rate_hz", [256.0, 173.61])
def test_other_readers_open_a_file_that_is_still_being_written(tmp_path, rate_hz):
    values = noise(12, rate_hz=rate_hz)
    values[:, 300:340] = np.nan
    write(SegmentWriter(tmp_path, clock), values, layout=Layout(PAIRS.labels, rate_hz))
    (path,) = tmp_path.iterdir()
    labels, found = read_with_others(path)
    assert labels == PAIRS.labels
    np.testing.assert_allclose(found[:, 340:], values[:, 340 : found.shape[1]], atol=0.06)
    file = edfio.read_edf(path, lazy_load_data=False)
    assert file.startdatetime == START.replace(tzinfo=None)
    assert "UTC+0100" in file.local_recording_identification
    (note,) = file.annotations
    assert (note.onset, note.duration) == pytest.approx((300 / rate_hz, 40 / rate_hz), abs=1e-3)
    np.testing.assert_allclose(read(tmp_path, 0, 5), values[:, : round(5 * rate_hz)], atol=0.06)


def test_offsets_drift_and_a_pop_are_kept_and_cost_no_resolution_for_long(tmp_path):
    values = noise(200) + np.c_[[180_000, -45_000]] + np.linspace(0, 9000, 200 * 256)
    values[0, 20 * 256 : 21 * 256] -= 300_000
    write(SegmentWriter(tmp_path, clock), values.astype(np.float32))
    error_uv = np.abs(read(tmp_path, 0, 200) - values)
    assert error_uv[0].max() < 10
    assert max(error_uv[0, 90 * 256 :].max(), error_uv[1].max()) < 0.07
    assert len(list(tmp_path.iterdir())) < 8

    record = StudyRecord(state="done", source="upload", duration_s=200)
    write_bids(Contents(record, tmp_path, [], []), tmp_path / "bids")
    (path,) = (tmp_path / "bids").rglob("*_eeg.bdf")
    with open_recording(path, None) as exported:
        np.testing.assert_allclose(exported.read_as_recorded(100, 200), values[:, 25600:], atol=0.2)


def test_a_counter_among_the_channels_makes_few_files(tmp_path):
    layout = Layout(("C3-P3", "counter"), 256.0, ("uV", "count"))
    values = np.vstack([noise(600, 1), np.arange(600 * 256, dtype=np.float32)])
    write(SegmentWriter(tmp_path, clock), values, layout=layout)
    assert len(list(tmp_path.iterdir())) < 25
    np.testing.assert_allclose(read(tmp_path, 500, 510), values[:, 128000:130560], atol=2)


def test_gaps_stay_gaps_and_another_rate_or_cap_shares_the_page(tmp_path):
    writer, values = SegmentWriter(tmp_path, clock), noise(5.5)
    write(writer, values)
    write(writer, values, 6)
    write(writer, values, 20)
    write(writer, np.full((1, 1500), 7, np.float32), 25.5, Layout(("C4-P4",), 500.0))
    writer.close()
    found = read(tmp_path, 0, 29)
    there = np.isfinite(found).reshape(2, 58, 128).all(axis=2)
    assert np.flatnonzero(there[0]).tolist() == [*range(11), *range(12, 23), *range(40, 51)]
    assert np.flatnonzero(there[1] != there[0]).tolist() == [*range(51, 57)]
    np.testing.assert_allclose(found[:, 20 * 256 :][:, :1408], values, atol=0.06)
    assert np.isnan(read(tmp_path, 14, 18)).all()


def test_a_removed_file_is_a_gap_and_a_torn_one_is_mended(tmp_path):
    writer, values = SegmentWriter(tmp_path, clock), noise(10)
    write(writer, values)
    next(tmp_path.iterdir()).unlink()
    write(writer, values, 10)
    (path,) = tmp_path.iterdir()
    with path.open("ab") as file:
        file.write(bytes(1500))
    assert mend_last_segment(tmp_path) == 20
    assert recorded_spans(tmp_path) == [(10, 20)]
    np.testing.assert_allclose(read_with_others(path)[1][:, :2560], values, atol=0.06)


@pytest.mark.parametrize("rate_hz", [100.0, 256.0, 500.0])
def test_each_trend_of_a_sine_is_what_arithmetic_gives(tmp_path, rate_hz):
    values = np.array([sine(10, 40, rate_hz=rate_hz), sine(4, 20, rate_hz=rate_hz)]) + 30_000
    trend = trend_of(tmp_path, values, Layout(PAIRS.labels, rate_hz))
    left, right = decibels(trend)[0]
    assert (left.argmax() + 1, right.argmax() + 1) == (10, 4)
    assert (10 ** (left / 10)).sum() == pytest.approx(40**2 / 2, rel=0.07)
    assert trend.asymmetry == [pytest.approx((20**2 - 40**2) / (20**2 + 40**2), abs=0.01)]
    for side, swing_uv in ((trend.left, 80), (trend.right, 40 * 0.4**0.6)):
        margins_uv = [*side.aeeg_lower_uv, *side.aeeg_upper_uv]
        assert margins_uv == pytest.approx([swing_uv] * 2, rel=0.03)
        assert side.rhythmicity[0] > 0.95


def test_noise_has_no_rhythm_and_suppression_lowers_only_the_lower_margin(tmp_path):
    bursts = sine(10, 50) * (np.arange(20 * 256) % 1280 < 256) + sine(0.3, 100) + sine(50, 100)
    trend = trend_of(tmp_path, np.array([noise(20, 1)[0], bursts]))
    assert trend.left.rhythmicity[0] < 0.3
    assert trend.right.aeeg_lower_uv[0] < 5
    assert trend.right.aeeg_upper_uv[0] == pytest.approx(100, rel=0.1)


def test_a_dead_electrode_is_no_asymmetry_and_one_channel_has_one_side(tmp_path):
    values = np.tile(sine(10, 40), (18, 1))
    values[0] = 0
    trend = trend_of(tmp_path / "a", values, Layout(DOUBLE_BANANA, 256.0), {"FP1-F7": "flat"})
    assert trend.asymmetry == [0]
    lone = trend_of(tmp_path / "b", values[1:2], Layout(("C3-A2",), 256.0))
    assert lone.left.aeeg_upper_uv[0] == pytest.approx(80, rel=0.03)
    assert lone.right.aeeg_upper_uv == lone.asymmetry == [None]
    assert (decibels(lone)[0, 1] == -40).all()


def test_three_days_in_a_hundred_points_hide_no_epoch(tmp_path):
    rows = blank_rows(129_600)
    rows["end_s"], rows["epoch_s"], rows["score"] = np.arange(1, len(rows) + 1) * 2, 2, 0.01
    rows["score"][[50_000, 70_000]] = 0.99, np.nan
    append_rows(tmp_path, rows[:90_000])
    with (tmp_path / TREND_FILE).open("ab") as file:
        file.write(b"a torn row")
    append_rows(tmp_path, rows[90_003:])
    trend = summarise(read_rows(tmp_path), 0, 259_200, 100)
    assert {at: score for at, score in enumerate(trend.scores) if score != 0.01} == {38: 0.99}
    assert {at: lost_s for at, lost_s in enumerate(trend.unscored_s) if lost_s} == {54: 2, 69: 6}
    near = summarise(read_rows(tmp_path, 99_998, 100_004), 99_998, 6, 1000)
    assert near.scores == [0.01, 0.99, 0.01]


def test_montages_follow_the_source():
    assert list(montages(Layout(DOUBLE_BANANA, 256.0))) == ["longitudinal", "recorded"]
    labels, units = (*ELECTRODES, "EKG", "SpO2"), ("uV",) * 20 + ("%",)
    values = noise(1, len(labels))
    rows, excerpt = dict(zip(labels, values, strict=True)), Excerpt(labels, 256.0, 0, values, units)
    for name, channel, expected in (
        ("longitudinal", "F7-T7", rows["F7"] - rows["T7"]),
        ("transverse", "C3-CZ", rows["C3"] - rows["Cz"]),
        ("average", "O1-AVG", rows["O1"] - values[:19].mean(axis=0)),
        ("recorded", "SpO2", rows["SpO2"]),
    ):
        used, shown = show(excerpt, name, ecg=True)
        found = dict(zip(shown.labels, shown.samples_uv, strict=True))
        assert used == name
        np.testing.assert_allclose(found[channel], expected, atol=1e-3)
        np.testing.assert_array_equal(found["EKG"], rows["EKG"])
    band = Excerpt(("TP9", "AF7", "AF8", "TP10"), 256.0, 0, values[:4])
    used, shown = show(band, "transverse")
    assert (used, len(shown.labels)) == ("longitudinal", 3)
