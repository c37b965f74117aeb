import numpy as np
import pytest

from detector.engine.montage import match_montage
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import ELECTRODES

VOLTS = dict(zip(map(str.upper, ELECTRODES), 2.0 ** np.arange(19), strict=True))
PAIRS = [VOLTS[a] - VOLTS[b] for a, b in (pair.split("-") for pair in DOUBLE_BANANA)]


def derive(labels, values):
    montage = match_montage(labels, DOUBLE_BANANA)
    return (montage.matrix @ np.array(values)[list(montage.inputs)]).tolist()


def test_pairs_are_found_by_name_in_any_order():
    assert derive(DOUBLE_BANANA[::-1], PAIRS[::-1]) == PAIRS


def test_pairs_are_derived_from_electrodes():
    assert derive(ELECTRODES, list(VOLTS.values())) == PAIRS


def test_a_pair_the_other_way_round_is_negated():
    labels = ["-".join(pair.split("-")[::-1]) for pair in DOUBLE_BANANA]
    assert derive(labels, np.negative(PAIRS)) == PAIRS


def test_an_electrode_that_is_the_reference_needs_no_channel_of_its_own():
    others = [name for name in VOLTS if name != "CZ"]
    values = [VOLTS[name] - VOLTS["CZ"] for name in others]
    assert derive([f"{name}-Cz" for name in others], values) == PAIRS


@pytest.mark.parametrize(
    "labels", [("Fp1-A1", "F7-A2"), ("Fp1-Ref", "F7-Avg"), ("Fp1", "F7-LE"), ("Fp1-G1", "F7-G2")]
)
def test_electrodes_with_different_references_are_never_subtracted(labels):
    assert not match_montage(labels, DOUBLE_BANANA).present.any()


def test_of_two_references_the_shared_one_is_used():
    montage = match_montage(["Fp1-A1", "Fp1-Avg", "F7-Avg", "ECG"], ["FP1-F7", "F7-T7"])
    assert montage.input_names == ("FP1-AVG", "F7-AVG")
    assert montage.matrix.tolist() == [[1, -1], [0, 0]]


def test_a_kind_of_signal_is_not_taken_for_a_reference():
    assert not match_montage(["EOG Fp1", "EOG F7"], DOUBLE_BANANA).present.any()


def test_a_pair_that_mne_has_numbered_is_still_that_pair():
    assert match_montage(["T8-P8-0", "T8-P8-1"], ["T8-P8"]).inputs == (0,)
