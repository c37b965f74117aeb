"""What every open recording offers, and which of its channels are used."""

from datetime import datetime

import numpy as np
import pytest

from detector import InputError, InputOptions, score_file
from detector.sources.channel_map import read_channel_map
from detector.sources.recording import open_recording
from tests.support.eeg import ELECTRODES, bipolar, read_all, write_edf

PINS = [f"{bank}{pin}" for bank in "ABCD" for pin in range(1, 33)]


def channels_of(path, **options):
    """Give the double banana as the engine would derive it."""
    file, samples_uv = read_all(path, options=InputOptions(**options))
    return bipolar(samples_uv, file.labels)


def test_every_signal_can_be_read_as_recorded(tmp_path, well):
    ecg, oxygen = np.sin(np.arange(512 * 6) / 40), np.arange(6.0) + 90
    path = write_edf(
        tmp_path / "a.edf",
        [*well[:, : 256 * 6], ecg, oxygen],
        [*ELECTRODES, "ECG", "SpO2"],
        [256] * 19 + [512, 1],
        unit=["uV"] * 19 + ["mV", "%"],
        record_times_s=[0.5, 1.5, 2.5, 5.5, 6.5, 7.5],
        header={"date": "31.12.99", "time": "23.59.58"},
    )
    with open_recording(path) as recording:
        assert recording.start_time == datetime(1999, 12, 31, 23, 59, 58, 500_000)
        assert (recording.gaps, recording.duration_s) == ([(3, 5)], 8)
        assert [(s.label, s.unit, s.rate_hz) for s in recording.signals[19:]] == [
            ("ECG", "mV", 512),
            ("SpO2", "%", 1),
        ]
        *_, found_ecg, found_oxygen = recording.read_as_recorded(2, 99)
    np.testing.assert_allclose(found_oxygen, [92, np.nan, np.nan, 93, 94, 95], atol=0.01)
    np.testing.assert_allclose(found_ecg[3 * 512 :], ecg[3 * 512 :], atol=1e-4)


@pytest.mark.parametrize("header", [{}, {"date": "00.00.00"}, {"time": "no time"}])
def test_an_unknown_start_time_is_none(tmp_path, header):
    with open_recording(write_edf(tmp_path / "a.edf", duration_s=1, header=header)) as recording:
        assert recording.start_time is None


def test_a_mapped_pin_beats_the_pin_that_has_the_electrodes_name(tmp_path, well):
    eeg = well[:, :512]
    samples = np.random.default_rng(0).normal(0, 20, (128, 512))
    samples[-19:] = eeg
    path = write_edf(tmp_path / "cap.bdf", samples, PINS, bdf=True)
    pairs = dict(zip(PINS[-19:], ELECTRODES, strict=True))
    np.testing.assert_allclose(channels_of(path, channel_map=pairs), bipolar(eeg), atol=0.01)
    # Nor is a pin taken for an electrode that the map leaves out.
    partial = InputOptions(channel_map={old: new for old, new in pairs.items() if new != "C4"})
    assert "C4" not in read_all(path, options=partial)[0].labels
    with pytest.raises(InputError, match=r"pin A1, .*--channel-map"):
        open_recording(path)


@pytest.mark.parametrize("form", ["{}", "EEG {}-Ref"])
def test_a_spare_input_can_take_a_failed_electrodes_place(tmp_path, well, form):
    eeg, failed = well[:, :512], ELECTRODES.index("C3")
    samples = np.vstack([eeg, eeg[failed]])
    samples[failed] *= -3
    path = write_edf(tmp_path / "a.edf", samples, [*map(form.format, ELECTRODES), "X1"])
    np.testing.assert_allclose(channels_of(path, channel_map={"X1": "C3"}), bipolar(eeg), atol=0.1)


@pytest.mark.parametrize(
    ("word", "code_page"),
    [("Кан", "cp1251"), ("Kanał", "cp1250"), ("電極", "cp932"), ("Œil", "cp1252"), ("Ä", "cp850")],
)
@pytest.mark.parametrize("legacy", ["map", "recording"])
def test_labels_match_whichever_code_page_they_were_saved_in(
    tmp_path, well, word, code_page, legacy
):
    names = [f"{word}{row}" for row in range(19)]
    labels = [name.encode(code_page if legacy == "recording" else "utf-8") for name in names]
    path = write_edf(tmp_path / "a.edf", well[:, :512], labels)
    table = "".join(f"{old},{new}\n" for old, new in zip(names, ELECTRODES, strict=True))
    (tmp_path / "map.csv").write_text(table, code_page if legacy == "map" else "utf-8")
    found = channels_of(path, channel_map=read_channel_map(str(tmp_path / "map.csv")))
    np.testing.assert_allclose(found, bipolar(well[:, :512]), atol=0.1)


def test_a_stray_byte_in_a_utf8_map_still_matches(tmp_path):
    (tmp_path / "map").write_bytes("Öl ".encode() + "é,Fp1\n".encode("cp1252") + "Ä,F7".encode())
    options = InputOptions(channel_map=read_channel_map(str(tmp_path / "map")))
    assert options.relabel(["Öl é", "Ä"]) == ["Fp1", "F7"]


@pytest.mark.parametrize("table", ["sub-1_run-2_channels.tsv", "sub-1_channels.tsv"])
def test_an_electrode_marked_bad_is_left_out(tmp_path, ill, well, table):
    samples, broken = well.copy(), ELECTRODES.index("T7")
    samples[broken] = 3 * ill[broken]
    labels = [f"EEG {name}-Ref" for name in ELECTRODES]
    path = write_edf(tmp_path / "sub-1_run-2_eeg.edf", samples, labels)
    rows = "".join(f"{name}\tEEG\t{'bad' if name == 'T7' else 'good'}\n" for name in ELECTRODES)
    (tmp_path / table).write_text(f"name\ttype\tstatus\n{rows}Q9\tEEG\tbad\n")
    (tmp_path / "sub-1_run-3_channels.tsv").write_text("name\tstatus\nCz\tbad\n")
    result = score_file(path)
    assert not result.events
    assert not [channel for channel in result.channels if "T7" in channel]
    assert "left out EEG T7-Ref: marked as bad" in result.warnings
    assert f"{table} marks Q9 as bad, but no channel is so labelled" in result.warnings


@pytest.mark.parametrize(
    ("table", "cause"),
    [("name\tstatus\nCz\tkaputt\n", "line 2: the status 'kaputt'"), ("Cz\tbad\n", "no table")],
)
def test_an_unclear_channel_table_is_refused(tmp_path, table, cause):
    (tmp_path / "a_channels.tsv").write_text(table)
    with pytest.raises(InputError, match=f"a_channels.tsv: .*{cause}"):
        open_recording(write_edf(tmp_path / "a.edf", duration_s=1))
