import math

import pytest

from detector.sources.derivations import DOUBLE_BANANA, derive
from detector.sources.pairing import choose_channels, mostly_unknown
from detector.sources.positions import position
from tests.support.eeg import ELECTRODES

EMOTIV = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


@pytest.mark.parametrize(
    ("labels", "channels"),
    [
        ("Fp1 Fp2 C3 C4 T5 T6 O1 O2", "FP1-C3 C3-P7 P7-O1 FP2-C4 C4-P8 P8-O2 FP1-FP2 O1-O2"),
        ("TP9 AF7 AF8 TP10 AUX", "AF7-TP9 AF8-TP10 AF7-AF8"),
        ("C3-A2 C4-A1 EOG EMG", "C3-A2 C4-A1"),
        ("F3-M2 C3-M2 O1-M2 F4-M1 C4-M1 O2-M1 E1-M2", "F3-C3 C3-O1 F4-C4 C4-O2"),
        ("Fpz-Cz Pz-Oz", "FPZ-CZ PZ-OZ"),
        ("C3-P3 P3-C3", "C3-P3"),
        ("C3-Ref", "C3-REF"),
        ("C3 A2", "C3-A2"),
        ("C3 C4 A1 A2", "C3-C4"),
    ],
)
def test_a_small_montage_is_scored_in_its_own_derivations(labels, channels):
    chosen = choose_channels(labels.split(), DOUBLE_BANANA)
    assert chosen == tuple(channels.split())
    assert derive(labels.split(), chosen).any(axis=1).all()


def test_every_electrode_of_a_headset_is_paired_with_its_nearest_neighbour():
    electrodes = EMOTIV.split()
    pairs = [set(pair.split("-")) for pair in choose_channels(electrodes, DOUBLE_BANANA)]
    for one in electrodes:
        others = [name for name in electrodes if name != one]
        nearest = min(others, key=lambda name: math.dist(position(name), position(one)))
        assert {one, nearest} in pairs


def test_the_double_banana_stays_for_a_full_cap_and_for_a_model_that_needs_it():
    assert choose_channels(ELECTRODES, DOUBLE_BANANA) == DOUBLE_BANANA
    assert choose_channels(EMOTIV.split(), DOUBLE_BANANA, min_channels=8) == DOUBLE_BANANA
    assert choose_channels(["A1-A2", "ECG"], DOUBLE_BANANA) == DOUBLE_BANANA


def test_known_sensors_beside_the_eeg_are_not_unknown_labels():
    extras = ["COUNTER", "INTERPOLATED", "GYROX", "GYROY", *(f"CQ_{e}" for e in EMOTIV.split())]
    assert not mostly_unknown([*EMOTIV.split(), *extras])
    assert not mostly_unknown(["EEG C3-A2", "EOG left", "EMG submental", "Resp oro-nasal", "ECG"])
    assert mostly_unknown(["LAH1", "LAH2", "LAH3", "RPH1", "F3", "T1"])
