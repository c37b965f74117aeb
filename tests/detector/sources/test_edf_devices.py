"""Files as real devices save them give the samples and alarms of a clean one."""

import edfio
import numpy as np
import pyedflib
import pytest
from scipy.signal import resample

from detector.engine.montage import match_montage
from detector.errors import InputError
from detector.files.scoring import score_file
from detector.model.file import load_model
from detector.sources.derivations import DOUBLE_BANANA
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording
from detector.sources.units import microvolts_per
from tests.support.eeg import ELECTRODES, bipolar, read_all, simulate, write_edf

MODEL = load_model()
EEG = simulate(80)
SIZES_UV = {"uV": 1, "mV": 1e3, "V": 1e6}
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.edf"


@pytest.fixture(scope="module")
def like_clean(tmp_path_factory):
    """Assert that a file has the clean one's scores and alarm, and give its warnings."""
    clean = score_file(write_edf(tmp_path_factory.mktemp("clean") / "a.edf", EEG), MODEL)
    (wanted,) = clean.events

    def check(path, **options):
        result = score_file(path, MODEL, options=InputOptions(**options))
        assert result.channels == clean.channels
        # Rounding may tip a score that lies at the threshold into the next epoch.
        assert [event.alarm_s for event in result.events] == [pytest.approx(wanted.alarm_s, abs=2)]
        apart = [
            abs((a.score or 0) - (b.score or 0))
            for a, b in zip(result.epochs, clean.epochs, strict=False)
        ]
        assert np.mean(apart) < 0.03
        return result.warnings

    return check


def at_rate(rate_hz, samples=EEG):
    return resample(samples, round(80 * rate_hz), axis=-1)


@pytest.mark.parametrize(("name", "bdf"), [("a.bdf", False), ("a.edf", True), ("a", False)])
def test_the_format_is_told_by_content(tmp_path, like_clean, name, bdf):
    assert like_clean(write_edf(tmp_path / name, EEG, bdf=bdf)) == []


def test_chb_mit_dummies_twins_and_other_channels_are_passed_over(path, like_clean):
    pairs = bipolar(EEG)
    extra = ["-", ".", "-", "ECG", "VNS", "LOC-ROC", "T8-P8"]
    samples = [*(0 * pairs[:3]), *(1e5 * pairs[:3]), pairs[14], *pairs]
    dummy = {"physical_min": 0, "physical_max": 0, "digital_min": 0, "digital_max": 0, "unit": ""}
    headers = {0: dummy, 1: dummy, 2: dummy, 4: {"unit": "bpm", "physical_max": "junk"}}
    write_edf(path, samples, [*extra, *DOUBLE_BANANA], signal_headers=headers)
    assert like_clean(path) == []


@pytest.mark.parametrize(
    "form",
    ["{}-CS2", "EEG {}-Ref", "EEG {}-LE", "{}-Avg", "{}-A1", "{:.<4}", "eeg {} - REF", "POL {}"],
)
def test_labels_are_understood_in_any_spelling_case_and_order(path, form):
    order = np.random.default_rng(0).permutation(19)
    names = [{**OLD_NAMES, "O1": "01"}.get(name, name) for name in np.array(ELECTRODES)[order]]
    cased = [name.upper() if row % 2 else name.lower() for row, name in enumerate(names)]
    file, samples = read_all(write_edf(path, EEG[order, :1024], [form.format(n) for n in cased]))
    montage = match_montage(file.labels, DOUBLE_BANANA)
    np.testing.assert_allclose(montage.matrix @ samples, bipolar(EEG[:, :1024]), atol=0.02)


def test_pairs_the_other_way_round_give_the_same_alarm(path, like_clean):
    labels = [
        "-".join(OLD_NAMES.get(n, n) for n in pair.split("-")[::-1]) for pair in DOUBLE_BANANA
    ]
    assert like_clean(write_edf(path, -bipolar(EEG), labels)) == []


def test_with_one_reference_for_each_side_the_pairs_across_are_left_out(path):
    labels = [
        f"{name}-{'A1' if name[-1] in '137' or name == 'Fz' else 'A2'}" for name in ELECTRODES
    ]
    result = score_file(write_edf(path, EEG, labels), MODEL)
    assert set(MODEL.channels) - set(result.channels) == {"FZ-CZ"}
    assert "FZ-CZ" in result.warnings[0]


def test_two_different_signals_under_one_label_are_warned_of(path, like_clean):
    write_edf(path, [*EEG, EEG[0, ::-1]], [*ELECTRODES, "T3"])
    assert "channels 8 and 20 are both T7" in like_clean(path)[0]
    assert like_clean(path, channels=[*ELECTRODES, "-"]) == []


def test_a_needed_channel_with_no_scale_is_left_out_with_a_warning(path):
    write_edf(path, EEG, signal_headers={17: {"physical_min": 5, "physical_max": 5}})
    result = score_file(path, MODEL)
    assert "left out O1: the header's minimum and maximum" in result.warnings[0]
    assert len(result.channels) == 16


def test_unknown_labels_are_listed_and_a_map_settles_them(path, like_clean):
    labels = [f"EEG Ch{row}" for row in range(19)]
    write_edf(path, EEG, labels)
    with pytest.raises(InputError, match=r"Found: EEG Ch0, .*Needed: FP1-F7, .*--channel-map"):
        score_file(path, MODEL)
    assert like_clean(path, channel_map={f"ch{row}": n for row, n in enumerate(ELECTRODES)}) == []
    with pytest.raises(InputError, match="--channels names 18 channels but there are 19"):
        like_clean(path, channels=ELECTRODES[1:])


def test_a_map_that_misses_its_channel_is_warned_of(path, like_clean):
    warnings = like_clean(write_edf(path, EEG), channel_map={"label": "name", "Fpl": "Fp2"})
    assert warnings == ["--channel-map renames Fpl, but no channel is so labelled"]


def test_each_channel_has_its_own_unit(path):
    known = {
        "uV": 1,
        b"\xb5V": 1,
        "µV".encode(): 1,
        "\u03bcV".encode(): 1,
        "UV": 1,
        "mV": 1e3,
        "V": 1e6,
        "nV": 1e-3,
    }
    units = (3 * list(known))[:19]
    values = EEG / np.array([known[unit] for unit in units])[:, None]
    file, samples = read_all(write_edf(path, values, unit=units))
    np.testing.assert_allclose(samples, EEG, atol=0.02)
    assert file.warnings == []


def test_a_blank_unit_is_warned_of_and_a_flag_settles_it(path, like_clean):
    (warning,) = like_clean(write_edf(path, EEG, unit=""))
    assert "µV is assumed; --unit" in warning
    assert like_clean(path, unit="uV") == []


@pytest.mark.parametrize(
    ("factor", "stated", "true", "cause"),
    [
        (1e-3, "uV", "mV", "too small"),
        (1e-6, "", "V", "too small"),
        (1, "mV", "uV", "too large"),
        (1e3, "uV", "nV", "too large"),
        (10, "counts", "0.1uV", "'counts' is not a voltage"),
    ],
)
def test_a_wrong_unit_is_refused_and_a_flag_settles_it(
    path, like_clean, factor, stated, true, cause
):
    write_edf(path, EEG * factor, unit=stated)
    with pytest.raises(InputError, match=f"{cause}.*--unit"):
        open_recording(path)
    assert like_clean(path, unit=true) == []


def test_a_huge_seizure_does_not_hide_a_unit_a_thousand_times_too_small(path):
    with pytest.raises(InputError, match="too small"):
        open_recording(write_edf(path, EEG * 6e-3))


def test_one_channel_a_thousand_times_off_is_named(path):
    with open_recording(write_edf(path, EEG, signal_headers={4: {"unit": "mV"}})) as file:
        assert file.warnings[0].startswith("the signal in FZ-CZ measures about")


def test_a_unit_that_the_user_insists_on_is_only_warned_of(path):
    with open_recording(write_edf(path, EEG * 1e3), options=InputOptions(unit="uV")) as file:
        assert "far too large" in file.warnings[0]


@pytest.mark.parametrize("unit", ["", "furlongs", "0uV", "-1uV", "1e999V"])
def test_a_flag_that_is_no_voltage_is_refused(unit):
    assert microvolts_per(unit) is None
    with pytest.raises(InputError, match="is not a voltage"):
        InputOptions(unit=unit)


@pytest.mark.parametrize(
    ("rate_hz", "record_s"),
    [(100, 1), (128, 9.59375), (173.6, 5), (200, 0.5), (499.5, 2), (2048, 1), (5000, 0.1)],
)
def test_any_rate_and_record_length_gives_the_same_alarm(path, like_clean, rate_hz, record_s):
    write_edf(path, at_rate(rate_hz), rate_hz=rate_hz, record_s=record_s)
    assert like_clean(path) == []


def test_mixed_rates_are_aligned_whatever_the_blocks_and_offsets(path, like_clean):
    rates_hz = (7 * [512, 256, 200])[:19]
    values = [at_rate(rate_hz, row) + 5e4 for rate_hz, row in zip(rates_hz, EEG, strict=True)]
    write_edf(path, [*values, np.arange(80)], [*ELECTRODES, "SpO2"], [*rates_hz, 1], bdf=True)
    assert like_clean(path) == []
    file, samples = read_all(path)
    assert file.rate_hz == 512
    assert (samples - 5e4 - at_rate(512)).std(axis=1).max() < 1.5
    with open_recording(path) as file:
        by_record = [chunk.samples_uv for chunk in file.chunks(block_s=1)]
    np.testing.assert_array_equal(np.concatenate(by_record, axis=1), samples)


def test_a_channel_too_slow_for_eeg_is_not_passed_off_as_fast(path):
    write_edf(path, [*EEG[:18], EEG[18, ::16]], rate_hz=[256] * 18 + [16])
    with open_recording(path) as file:
        assert file.warnings == ["left out O2: 16 Hz is too slow for EEG"]


def test_biosemi_offsets_change_nothing(path, like_clean):
    offsets_uv = np.random.default_rng(0).uniform(-2e5, 2e5, (19, 1))
    assert like_clean(write_edf(path, at_rate(2048) + offsets_uv, rate_hz=2048, bdf=True)) == []


@pytest.mark.parametrize(
    "header",
    [
        {"records": -1},
        {"records": "      80"},
        {"records": b"80\0\0\0\0\0\0"},
        {"record_s": "1,000"},
        {"time": "12:30:59"},
        {"date": "42.00.00"},
        {"header_bytes": 256},
        {"patient": "X F 1980 J\xfcrgen\nM\xfcller", "recording": b"\xff\0\xfe"},
    ],
    ids=str,
)
def test_a_careless_header_changes_nothing(path, like_clean, header):
    fields = {0: {"transducer": "AgCl\r\n\xb1", "filters": "HP:0,1\n"}, 1: {"label": "Fp2\n"}}
    assert like_clean(write_edf(path, EEG, header=header, signal_headers=fields)) == []


@pytest.mark.parametrize(
    ("declared", "cut_bytes", "records", "warning"),
    [
        (80, 10_000, 78, "shorter than"),
        (50, 0, 80, "longer than"),
        (-1, 3, 79, "incomplete record"),
    ],
)
def test_a_wrong_length_gives_the_whole_records_and_a_warning(
    path, declared, cut_bytes, records, warning
):
    whole = write_edf(path, EEG, header={"records": declared}).read_bytes()
    path.write_bytes(whole[: len(whole) - cut_bytes])
    file, samples = read_all(path)
    np.testing.assert_allclose(samples, EEG[:, : records * 256], atol=0.02)
    assert [warning in text for text in file.warnings] == [True]


@pytest.mark.parametrize("bdf", [False, True])
def test_every_annotation_channel_is_read(path, like_clean, bdf):
    notes = [(1.5, 0, "yeux ferm\xe9s"), (30, 2.5, "b")]
    write_edf(path, EEG, bdf=bdf, annotations=notes[1:], more_annotations=notes[:1])
    assert like_clean(path) == []
    with open_recording(path) as file:
        assert file.annotations == notes


def test_edf_plus_d_without_gaps_is_read_as_usual(path, like_clean):
    rounded_s = 0.39 + np.arange(80) + np.resize([0, 0.001], 80)
    assert like_clean(write_edf(path, EEG, record_times_s=rounded_s)) == []


def test_a_gap_is_found_in_a_file_that_calls_itself_continuous(path):
    write_edf(path, duration_s=4, record_times_s=[0, 1, 7, 8], header={"reserved": "EDF+C"})
    with open_recording(path) as file:
        assert [chunk.gap_s for chunk in file.chunks()] == [0, 5]


def test_records_out_of_order_are_refused(path):
    with pytest.raises(InputError, match="out of order"):
        open_recording(write_edf(path, duration_s=4, record_times_s=[0, 5, 2, 3]))


def test_values_equal_pyedflibs_on_the_sample_files(data):
    compared = 0
    for path in sorted((data / "edf-samples").iterdir()):
        try:
            reference = pyedflib.EdfReader(str(path))
        except OSError:
            continue
        with reference:
            if not reference.signals_in_file:
                continue
            file, samples = read_all(path, None)
            for row, values in zip(file.selection.rows, samples, strict=True):
                assert reference.getSampleFrequency(row) == pytest.approx(file.rate_hz)
                scale = SIZES_UV[reference.getPhysicalDimension(row)]
                full_uv = scale * abs(reference.getPhysicalMaximum(row))
                wanted = scale * reference.readSignal(row)
                np.testing.assert_allclose(values, wanted, rtol=1e-6, atol=1e-6 * full_uv)
            compared += 1
    assert compared >= 12


@pytest.mark.filterwarnings("ignore::UserWarning:edfio")
@pytest.mark.parametrize(
    "name", ["MB0400FU.EDF", "edfPlusD.edf", "test_uneven_samp.edf", "test_unknown_record_size.bdf"]
)
def test_values_equal_edfios_where_pyedflib_refuses(data, name):
    path = data / "edf-samples" / name
    reference = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
    file, samples = read_all(path, None)
    for row, values in zip(file.selection.rows, samples, strict=True):
        wanted = reference[row].data * SIZES_UV[reference[row].physical_dimension]
        np.testing.assert_allclose(values, wanted, atol=1e-6 * np.abs(wanted).max())


def test_the_sample_files_that_pyedflib_refuses_are_read_too(data):
    samples = data / "edf-samples"
    with open_recording(samples / "MB0400FU.EDF") as file:
        assert (file.duration_s, file.gaps_s, file.warnings) == (29, 0, [])
        assert file.annotations == [(0, 0, "Segment: REC START ALLE EEG"), (1.14, 0, "A1+A2 OFF")]
    with open_recording(samples / "edfPlusD.edf", None) as file:
        assert (file.duration_s, sum(chunk.gap_s for chunk in file.chunks())) == (20, 9)
    assert read_all(samples / "test_unknown_record_size.bdf", None)[1].shape == (16, 60 * 256)


def test_chb12s_referential_records_give_every_pair(data):
    for number in (27, 28, 29):
        clip = min((data / "chbmit/chb12").glob(f"chb12_{number}_*.edf"))
        with open_recording(clip) as file:
            assert match_montage(file.labels, DOUBLE_BANANA).present.all()
            assert file.warnings == []
