"""The label files of TUSZ and Siena, in the forms and with the slips that those sets have."""

import numpy as np
import pytest

from detector import InputError
from tests.support.eeg import labels_of, write_edf

CSV_BI = """# version = csv_v1.0.0
# bname = aaaaaaaa_s001_t000
# duration = 3600.00 secs
# montage_file = nedc_eas_default_montage.txt
#
channel,start_time,stop_time,label,confidence
TERM,36.8868,237.2101,seiz,1.0000
"""
TSE_BI = """version = tse_v1.0.0

0.0000 36.8868 bckg 1.0000
36.8868 237.2101 seiz 1.0000
237.2101 3600.0000 bckg 1.0000
"""
SIENA = """PN00

Data Sampling Rate: 512 Hz

Channels in EDF files:
Channel 1: Fp1

Seizure n 1
File name: PN00-1.edf
Registration start time: 23.30.00
Registration end time:  00.30.00
Seizure start time: 23.59.30
Seizure end time: 00.00.40

Seizure n 2
File name: PN00-1.edf
Seizure start time: 00:10.00
Seizure end time: 00:11:00

Seizure n 3
File name: PN00-2.edf
Registration start time: 08.00.00
Seizure start time: unknown
"""
SEIZURES = ((1770, 1840), (2400, 2460))


def an_hour(path, **header):
    return write_edf(path, np.ones((1, 3600)), ["Cz"], 1, header=header)


def tusz(tmp_path, ending, text):
    (tmp_path / f"a{ending}").write_text(text)
    return labels_of(an_hour(tmp_path / "a.edf"))


def siena(tmp_path, text, time="23.30.00"):
    (tmp_path / "Seizures-list-PN00.txt").write_text(text)
    return labels_of(an_hour(tmp_path / "PN00-1.edf", date="01.01.16", time=time))


@pytest.mark.parametrize(("ending", "text"), [(".csv_bi", CSV_BI), (".tse_bi", TSE_BI)])
def test_tusz_files_give_seizures_or_background(tmp_path, ending, text):
    labels = tusz(tmp_path, ending, text)
    assert (labels.seizures, labels.unread) == ((pytest.approx((36.8868, 237.2101)),), ())
    assert tusz(tmp_path, ending, text.replace("seiz", "bckg")).background == ((0, 3600),)
    heading = "\n".join(line for line in text.splitlines() if "1.0000" not in line)
    assert not tusz(tmp_path, ending, heading).labelled
    for old, new in ("237.2101", "later"), ("237.2101", "3"), ("seiz", "\n"):
        with pytest.raises(InputError, match=rf"a{ending}: line \d"):
            tusz(tmp_path, ending, text.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("", "", ""),
        ("PN00-1", "PNO0-1", ""),
        ("PN00-1", "PN00", ""),
        ("PN00-1", "PN00-", ""),
        ("Seizure start time: 00", "Start time: 00", ""),
        ("time: 23.30.00", "time:2 3.30.00", ""),
        ("23.59.30", "23.59.20 (CLINICAL ONSET); 23.59.30 (ELECTRIC ONSET)", "23.59.30 is used"),
        ("00.00.40", "00.00.40 opure 00.00.19", "00.00.40 is used"),
        ("23.30.00", "20.30.00", "the list at 20.30.00; 23.30.00 is used"),
    ],
)
def test_sienas_clock_times_cross_midnight(tmp_path, old, new, warning):
    labels = siena(tmp_path, SIENA.replace(old, new))
    assert (labels.seizures, labels.unread) == (SEIZURES, ())
    assert [warning in found for found in labels.warnings] == [True] * bool(warning)


def test_sienas_own_start_serves_a_recording_whose_time_was_wiped(tmp_path):
    assert siena(tmp_path, SIENA, time="12.00.00").seizures == SEIZURES


def test_an_end_after_the_recordings_leaves_the_rest_unread(tmp_path):
    labels = siena(tmp_path, SIENA.replace("00:11:00", "01:11:00"))
    assert (labels.seizures, labels.unread) == (SEIZURES[:1], ((2400, 3600),))
    assert "cannot end at 01.11.00" in labels.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("00.00.40", "25.00.40", "line 13: '25.00.40' is not a time"),
        ("Seizure end time: 00:11:00", "", "2 start and 1 end"),
        ("Seizure end time: 00:11", "Seizure ned time: 00:11", "line 18 has a time"),
    ],
)
def test_an_unclear_list_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        siena(tmp_path, SIENA.replace(old, new))
