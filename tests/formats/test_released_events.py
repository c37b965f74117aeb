"""Label files as they were released must keep their meaning. Format 0 is release 0.1.0's."""

import shutil
from pathlib import Path

import numpy as np

from tests.support.eeg import labels_of, write_edf

HERE = Path(__file__).parent


def read(tmp_path, name, notes=None):
    shutil.copy(HERE / name, tmp_path / "a_events.tsv")
    return labels_of(write_edf(tmp_path / "a.edf", np.ones((1, 100)), ["Cz"], 1, annotations=notes))


def test_a_review_of_format_1_opens_whole(tmp_path):
    labels = read(tmp_path, "events-1-review.tsv")
    assert labels.seizures == ((10, 25.5),)
    assert labels.background == ((0, 10), (25.5, 60))
    assert labels.rejected == ((40, 48),)
    assert labels.detected == ((70, 82),)
    assert labels.unread == ((60, 100),)


def test_alarms_of_either_format_are_no_labels(tmp_path):
    for name in ("events-0-alarms.tsv", "events-1-alarms.tsv"):
        labels = read(tmp_path, name)
        assert (labels.labelled, labels.detected) == (False, ((10, 25.5),))


def test_the_same_rows_of_format_0_beside_a_clip_are_a_persons_verdict(tmp_path):
    notes = [(0, 0, "clip format 1"), (14, 0, "alarm raised")]
    labels = read(tmp_path, "events-0-alarms.tsv", notes)
    assert (labels.seizures, labels.unread, labels.warnings) == (((10, 25.5),), (), ())
