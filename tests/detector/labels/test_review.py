"""Only what a person has read is truth, and no mark is passed over in silence."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detector import Event, InputError
from detector.labels import Labels
from detector.labels.szcore import format_alarms, format_labels
from detector.labels.wording import DETECTOR_NOTE
from tests.support.cohort import write_labelled
from tests.support.eeg import labels_of, write_edf

ALARMS = [Event(10.5, 14, 30.75, 0.9, ("F7-T7", "T7-P7")), Event(90, 96, None, 0.8)]
SPANS = ((10.5, 30.75), (90, 100))


def blank(folder, notes=None, table=None):
    if table is not None:
        (folder / "a_events.tsv").write_text(table)
    return write_edf(folder / "a.edf", np.ones((1, 100)), ["Cz"], 1, annotations=notes)


def test_the_detectors_output_is_no_label(tmp_path):
    for events, detected in (ALARMS, SPANS), ([], ()):
        labels = labels_of(blank(tmp_path, table=format_alarms(events, 100)))
        assert (labels.labelled, labels.unread, labels.detected) == (False, ((0, 100),), detected)
        assert "a_events.tsv: it is the detector's own output" in labels.warnings[0]


def test_the_detectors_output_hides_no_label_of_a_person(tmp_path):
    notes = [(40, 5, "seizure"), (70, 9, DETECTOR_NOTE)]
    labels = labels_of(blank(tmp_path, notes, format_alarms(ALARMS, 100)))
    assert (labels.seizures, labels.background) == (((40, 45),), ((0, 40), (45, 100)))


def test_a_person_reviews_the_output_by_editing_it(tmp_path):
    table = format_alarms(ALARMS, 100).replace("unreviewed", "reviewed", 1)
    labels = labels_of(blank(tmp_path, table=table))
    assert (labels.seizures, labels.background) == (SPANS[:1], ())
    table += "0\t100\tbckg\t\t\t\t\treviewed\n"
    assert labels_of(blank(tmp_path, table=table)).unread == SPANS[1:]
    labels = labels_of(blank(tmp_path, table=table.replace("unreviewed", "Rejected")))
    assert (labels.rejected, labels.unread) == (SPANS[1:], ())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("unreviewed", "yes", "line 2: write sz or bckg"), ("\t1\n", "\t2\n", "newer release")],
)
def test_an_unclear_review_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        labels_of(blank(tmp_path, table=format_alarms(ALARMS, 100).replace(old, new)))


spans = st.lists(
    st.tuples(st.integers(-20, 999), st.integers(1, 400)).map(
        lambda pair: (pair[0] / 10, sum(pair) / 10)
    ),
    max_size=4,
)


@given(seizures=spans, background=spans, rejected=spans, detected=spans)
def test_any_review_divides_the_recording_and_reads_back(tmp_path_factory, **kinds):
    labels = Labels(100, **kinds)
    parts = sorted([*labels.seizures, *labels.background, *labels.unread])
    assert [0, *(end_s for _, end_s in parts)] == [*(onset_s for onset_s, _ in parts), 100]
    found = labels_of(blank(tmp_path_factory.mktemp("review"), table=format_labels(labels)))
    for kind in (*kinds, "unread"):
        assert getattr(found, kind) == getattr(labels, kind)


@pytest.mark.parametrize(
    ("notes", "names"),
    [
        ([(5, 15, "Spell 2")], ["spell"]),
        ([(5, 0, "SPELLstart"), (20, 0, "SPELLend")], ["spell"]),
        ([(5, 0, "spell onset"), (20, 0, "spell end")], ["spell onset"]),
        ([(5, 0, "onset"), (20, 0, "offset")], ["onset", "offset"]),
        ([(5, 15, "Stimulus/S 7"), (30, 5, "Stimulus/S 77")], ["S 7"]),
        ([(5, 15, "pseudo seizure")], ["pseudo seizure"]),
    ],
)
def test_a_mark_is_named_until_the_user_says_that_it_is_a_seizure(tmp_path, notes, names):
    path = blank(tmp_path, [(0, 0, "background"), *notes])
    assert labels_of(path).passed_over == tuple(text for *_, text in notes)
    assert labels_of(path, *names).seizures == ((5, 20),)


def test_a_table_that_overrules_a_noted_seizure_says_so(tmp_path):
    path = blank(tmp_path, [(5, 9, "seizure")], "onset\tduration\teventType\n0\t100\tbckg\n")
    assert "outranks a note" in labels_of(path).warnings[0]


def test_commands_name_what_they_pass_over_and_take_the_users_word(cli, tmp_path):
    table = write_labelled(tmp_path / "a.edf", seed=0).with_name("a_events.tsv")
    table.write_text(
        table.read_text().replace("eventType", "trial_type").replace("sz", "spell") + "0\t1\tbckg\n"
    )
    write_edf(tmp_path / "b.edf", annotations=[(20, 30, DETECTOR_NOTE)])
    assert "marks passed over: spell" in cli("inspect", tmp_path / "a.edf").stdout
    unnamed = cli("evaluate", tmp_path, "--cache", "off").stderr
    assert "a.edf (taken as free of seizures): marks passed over: spell" in unnamed
    assert "b.edf: its notes of seizures are the detector's own" in unnamed
    named = cli("evaluate", tmp_path, "--cache", "off", "--seizure-label", "Spell")
    assert (named.returncode, "passed over" in named.stderr) == (0, False)
