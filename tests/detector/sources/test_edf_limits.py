"""Past a limit, or with a damaged header, a file ends in a clear error."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detector.errors import InputError
from detector.files.scoring import score_file
from detector.labels import read_seizures
from detector.model.file import load_model
from detector.sources.recording import open_recording
from tests.support.eeg import ELECTRODES, simulate, write_edf

MODEL = load_model()
EEG = simulate(8)


def grown(path, records, declared):
    """A sparse file of one pair at 100 Hz."""
    write_edf(path, EEG[:1, :100], ["FP1-F7"], 100, header={"records": declared})
    with path.open("r+b") as file:
        file.truncate(512 + records * 200)
    return path


@pytest.mark.parametrize("declared", [72 * 3600 + 1, -1, 10])
def test_more_than_72_hours_is_refused_whatever_the_header_declares(tmp_path, declared):
    with pytest.raises(InputError, match="limit is 72 h; split it"):
        open_recording(grown(tmp_path / "a.edf", 72 * 3600 + 1, declared))


def test_72_hours_are_accepted(tmp_path):
    with open_recording(grown(tmp_path / "a.edf", 72 * 3600, -1)) as file:
        assert file.duration_s == 72 * 3600


def test_gaps_count_towards_the_length(tmp_path):
    with pytest.raises(InputError, match="limit is 72 h"):
        open_recording(write_edf(tmp_path / "a.edf", duration_s=2, record_times_s=[0, 1e9]))


def test_a_header_that_declares_years_costs_only_the_files_true_size(tmp_path):
    result = score_file(write_edf(tmp_path / "a.edf", EEG, header={"records": 99999999}), MODEL)
    assert (result.duration_s, len(result.warnings)) == (8, 1)


def test_512_channels_are_accepted_and_more_are_refused(tmp_path):
    def write(count):
        labels = [*ELECTRODES, *(f"X{row}" for row in range(count - 19))]
        samples = EEG[np.arange(count) % 19, :256]
        return write_edf(tmp_path / "a.edf", samples, labels, annotations=[])

    with open_recording(write(512)) as file:
        assert file.labels == ELECTRODES
    with pytest.raises(InputError, match="513 channels and the limit is 512"):
        open_recording(write(513))


@pytest.mark.parametrize(
    ("header", "signal", "cause"),
    [
        ({}, {"samples": 99999999}, "limit is 64 MiB"),
        ({"record_s": "0.000001"}, {}, "limit of 32768 Hz"),
        ({"record_s": 0}, {}, "no valid length"),
        ({"record_s": 100}, {}, "2.56 Hz cannot be scored"),
        ({"signals": 9999}, {}, "ends inside its header"),
        ({"signals": 0}, {}, "no samples"),
        ({}, {"samples": -256}, "'-256' as the samples"),
    ],
)
def test_an_impossible_header_names_its_cause(tmp_path, header, signal, cause):
    path = write_edf(tmp_path / "a.edf", EEG, header=header, signal_headers={0: signal})
    with pytest.raises(InputError, match=cause):
        score_file(path, MODEL)


def test_huge_records_of_mixed_rates_are_refused(tmp_path):
    samples = [np.ones(100_100), np.ones(20_000)]
    path = write_edf(tmp_path / "a.edf", samples, ["Fp1", "F7"], [1001, 200], record_s=100)
    with pytest.raises(InputError, match="mixes rates in records past the limit"):
        open_recording(path)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    path = tmp_path_factory.mktemp("mutated") / "a.edf"
    times_s = [0, 1, 2, 3, 4, 5, 6, 9]
    kinds = [
        {"annotations": []},
        {"bdf": True, "annotations": [(1, 2, "sz")]},
        {"record_times_s": times_s},
    ]
    return path, [write_edf(path, EEG, **kind).read_bytes() for kind in kinds]


# Of 20 signals: the file's numbers, then each signal's unit, ranges and samples, then labels.
NUMBER_FIELDS = st.one_of(
    st.sampled_from([184, 192, 236, 244, 252]),
    st.sampled_from(range(256 + 20 * 96, 256 + 20 * 136, 8)),
    st.sampled_from(range(256 + 20 * 216, 256 + 20 * 224, 8)),
    st.sampled_from(range(256, 256 + 20 * 16, 16)),
)
VALUES = "0 -1 1 2 3 255 512 1e-300 1e-9 0.01 0.3 7.5 1e9 9e11 1e308 99999999 nan inf V EDF+D T3"
MUTATIONS = st.one_of(
    st.tuples(NUMBER_FIELDS, st.sampled_from([v.encode().ljust(8) for v in ["", *VALUES.split()]])),
    st.tuples(st.integers(0, 16000), st.binary(min_size=1, max_size=8)),
)


@settings(max_examples=400)
@given(
    st.integers(0, 2),
    st.lists(MUTATIONS, min_size=1, max_size=4),
    st.none() | st.integers(0, 90_000),
)
def test_a_mutated_file_ends_in_a_result_or_a_clear_error(originals, kind, mutations, length):
    path, contents = originals
    content = bytearray(contents[kind])
    for at, value in mutations:
        content[at : at + len(value)] = value
    path.write_bytes(content[:length])
    for attempt in (lambda: score_file(path, MODEL).to_dict(), lambda: read_seizures(path)):
        try:
            json.dumps(attempt(), allow_nan=False)
        except InputError as error:
            message = str(error)
            assert message.startswith(str(path))
            assert message.isprintable()
