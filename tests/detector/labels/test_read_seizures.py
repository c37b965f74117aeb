import pytest

from detector.errors import InputError
from detector.labels import read_seizures
from detector.labels.chbmit import read_chbmit, read_summary
from detector.labels.events_table import read_events
from tests.support.eeg import write_edf

EVENTS = "onset\tduration\teventType\n0\t10.5\tbckg\n10.5\t20.25\tsz_foc_ia\n1200\t30\tsz\n"
SPANS = [(10.5, 30.75), (1200, 1230)]
SUMMARY = """Data Sampling Rate: 256 Hz
Channel 1: FP1-F7

File Name: chb02_16.edf
File Start Time: 23:50:00
File End Time: 24:50:00
Number of Seizures in File: 2
Seizure 1 Start Time:  10 seconds
Seizure 1 End Time: 20 seconds
Seizure 2 Start Time: 3000 seconds
Seizure 1 End Time:   3040 seconds

Channels changed:
Channel 1: -

File Name: chb02_16+.edf
Number of Seizures in File: 1
Seizure Start Time: 5 seconds
Seizure End Time: 9 seconds

File Name: chb17a_03.edf
Number of Seizures in File: 0
"""


def labelled_by(tmp_path, content):
    raw = content if isinstance(content, bytes) else content.encode()
    (tmp_path / "sub-1_events.tsv").write_bytes(raw)
    return read_seizures(write_edf(tmp_path / "sub-1_eeg.edf", duration_s=1))


def annotated(tmp_path, notes):
    return read_seizures(write_edf(tmp_path / "a.edf", duration_s=1, annotations=notes))


@pytest.mark.parametrize(
    "content",
    [
        EVENTS,
        *(EVENTS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        EVENTS.replace("\n", "\r\n"),
        EVENTS.replace("\n", "\r"),
        EVENTS.replace("\t", ","),
        EVENTS.replace("\t", ";").replace(".", ","),
        EVENTS.replace(".", ","),
        EVENTS.upper(),
        EVENTS + "# checked twice\n",
        *(EVENTS.replace("sz_foc_ia", word) for word in ("Anfall", "GTC", "crise", "癫痫发作")),
        EVENTS.replace("eventType", "trial_type\tvalue").replace("\tsz", "\tnote\tsz"),
        EVENTS.replace("\n", "\n\t\t\n\n"),
        ("Anf\xe4lle; Station 3, Bett 1\n\n" + EVENTS).encode("cp1252"),
        EVENTS.replace("eventType", "trial_type").replace("sz_foc_ia", '"Seizure, focal"'),
        EVENTS.replace("onset", "Onset (s)").replace("duration", "Duration [sec]"),
        EVENTS.replace("sz", "\uff53\uff5a"),
        EVENTS.replace("\t", ";").replace("10.5", "10,500").replace("20.25", "20,250"),
        EVENTS.replace("10.5", "10,5").replace("20.25", "20,250"),
        EVENTS.replace("eventType", "trial_type")
        + "1210\t5\tsz\n40\t5\tpost-ictal\n50\tn/a\teyes closed\n",
    ],
)
def test_an_events_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert labelled_by(tmp_path, content) == SPANS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (EVENTS.replace("1200", "1,200"), "line 4: the ',' in '1,200' may mark"),
        (EVENTS.replace(".", ",").replace("1200", "1.200"), "write 1,200 or 1200"),
        (EVENTS.replace("sz_foc_ia", "spell"), "line 3: the eventType 'spell' is unknown"),
        (EVENTS.replace("1200", "0:20:00"), "line 4: '0:20:00' is not a time"),
        (EVENTS.replace("30", "n/a"), "line 4: 'n/a' is not a time"),
        (EVENTS.replace("30", "-30"), "line 4: the seizure has no length"),
        (EVENTS.replace("\t", ",").replace(".", ","), "line 2 does not fit"),
        (EVENTS.replace("\tsz\n", "\n"), "line 4 does not fit"),
        (EVENTS.replace("eventType", "x"), "no column says which rows are seizures"),
        (EVENTS.replace("onset", "onset (ms)"), "no table"),
        (EVENTS.replace("1200", "#VALUE!"), "line 4: '#VALUE!' is not a time"),
        (EVENTS + "#REF!\n", "line 5 does not fit"),
        (EVENTS.replace("0\t10.5", "soon\t10.5"), "line 2: 'soon' is not a time"),
        (EVENTS.replace("30\tsz", "0.004\tsz onset"), "at 1200 s has no end"),
        (b"PK\x03\x04\0\0", "not a text file"),
        ("", "no table"),
    ],
)
def test_an_unclear_events_file_is_refused_with_its_place(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"sub-1_events.tsv: .*{cause}"):
        labelled_by(tmp_path, content)


def test_a_tasks_events_do_not_label_a_recording_as_free_of_seizures(tmp_path):
    assert labelled_by(tmp_path, "onset\tduration\ttrial_type\n0\t4\tleft hand\n") is None


@pytest.mark.parametrize("duration", ["0", "n/a", "0.00390625", "1"])
@pytest.mark.parametrize(
    "words", [("sz onset", "sz offset"), ("SZstart", "SZend"), ("EEG onset", "EEG end")]
)
def test_rows_for_an_onset_and_an_end_make_one_seizure(tmp_path, duration, words):
    rows = "".join(
        f"{at_s}\t{duration}\t{word}\t7\n"
        for span in SPANS
        for at_s, word in zip(span, words, strict=True)
    )
    assert labelled_by(tmp_path, "onset\tduration\ttrial_type\tvalue\n" + rows) == SPANS


def test_impedance_checks_are_no_seizures_and_no_obstacle(tmp_path):
    assert labelled_by(tmp_path, EVENTS + "50\t84\timpd\n") == SPANS
    assert labelled_by(tmp_path, "onset\tduration\teventType\n50\t84\timpd\n") == []


@pytest.mark.parametrize("heading", ["onset\tduration", "onset\tduration\teventType\n"])
def test_a_table_with_no_rows_is_no_evidence(tmp_path, heading):
    assert labelled_by(tmp_path, heading) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_summary_labels_the_files_that_it_lists(tmp_path, encoding):
    (tmp_path / "chb02-summary.txt").write_text(SUMMARY, encoding, newline="\r\n")
    for name in ("chb02_16", "chb02_16+", "chb17a_03"):
        write_edf(tmp_path / f"{name}.edf", duration_s=1)
    assert read_seizures(tmp_path / "chb02_16.edf") == [(10, 20), (3000, 3040)]
    assert read_seizures(tmp_path / "chb02_16+.edf") == [(5, 9)]
    assert read_seizures(tmp_path / "chb17a_03.edf") == []
    assert read_seizures(write_edf(tmp_path / "chb02_17.edf", duration_s=1)) is None


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("File: 2", "File: 3", "make them agree"),
        ("9 seconds", "4 seconds", "does not end after it starts"),
        ("9 seconds", "9 minutes", "line 19: '9 minutes' is not a time"),
        ("chb17a_03", "chb02_16", "listed twice"),
        (SUMMARY, "onset,duration", "lists no file"),
    ],
)
def test_a_summary_at_odds_with_itself_is_refused(tmp_path, old, new, cause):
    (tmp_path / "chb02-summary.txt").write_text(SUMMARY.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_summary(tmp_path / "chb02-summary.txt")


@pytest.mark.parametrize(
    ("notes", "spans"),
    [
        ([(5, 10, "Seizure"), (8, 0, "seizure spreads"), (30, 2, "sz_gen_m")], [(5, 15), (30, 32)]),
        ([(5, 0, "SZ onset"), (7, 0, "sz: arm"), (20, 0, "Seizure End")], [(5, 20)]),
        ([(5, 1, "seizure start"), (20, 1, "seizure end")], [(5, 20)]),
        ([(5, 10, "seizure"), (15, 0, "seizure end")], [(5, 15)]),
        ([(5, 10, "seizure over left temple")], [(5, 15)]),
        ([(0, 60, "bckg"), (5, 5, "interictal spike")], []),
        ([(0, 60, "eyes closed"), (5, 5, "alarm, unreviewed"), (9, 1, "post-ictal")], None),
        ([(0, 0, "background"), (5, 0, "Anfallsbeginn"), (20, 0, "Anfall Ende")], [(5, 20)]),
        ([(5, 0, "Début de crise"), (20, 0, "fin de crise"), (30, 5, "pas de crise")], [(5, 20)]),
        (
            [(5, 0, "sz on"), (9, 0, "sz start"), (9, 0, "sz off"), (20, 0, "sz off")],
            [(5, 9), (9, 20)],
        ),
        (
            [
                (5, 0, "EEG onset"),
                (7, 0, "clinical onset"),
                (9, 0, "EEG end"),
                (12, 0, "clinical end"),
            ],
            [(5, 12)],
        ),
        ([(0, 0, "EEG start"), (5, 9, "FBTCS"), (60, 0, "EEG end")], [(5, 14)]),
        ([(0, 0, "EEG start"), (5, 9, "sicher kein Anfall"), (60, 0, "EEG end")], None),
        ([(5, 9, "absence of alpha"), (20, 9, "non-epileptic seizure")], None),
        ([(5, 9, "seizure onset"), (60, 0, "EEG end")], [(5, 14)]),
        ([(5, 0, "SZ EVENT # (EEG SZ)"), (20, 0, "Z ELECTROGRAPHIC END")], [(5, 20)]),
        (None, None),
    ],
)
def test_edf_plus_notes_mark_seizures(tmp_path, notes, spans):
    assert annotated(tmp_path, notes) == spans


@pytest.mark.parametrize(("text", "cause"), [("seizure", "has no end"), ("sz end", "no start")])
def test_half_a_marked_seizure_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        annotated(tmp_path, [(5, 0, text)])


def test_a_forgotten_end_does_not_join_two_seizures(tmp_path):
    with pytest.raises(InputError, match="at 5 s has no end"):
        annotated(tmp_path, [(5, 0, "sz onset"), (3000, 0, "sz onset"), (3050, 0, "sz end")])


def test_an_events_file_outranks_the_recordings_own_notes(tmp_path):
    (tmp_path / "a_events.tsv").write_text(EVENTS)
    assert annotated(tmp_path, [(1, 2, "seizure")]) == SPANS


def test_the_24_official_summaries_hold_198_seizures(data):
    summaries = list((data / "chbmit-summaries").glob("*/*-summary.txt"))
    files = {name: spans for path in summaries for name, spans in read_summary(path).items()}
    assert (len(summaries), sum(map(len, files.values()))) == (24, 198)
    assert files["chb02_16+.edf"] == [(2972, 3053)]
    assert files["chb17b_63.edf"] == [(3136, 3224)]
    assert files["chb24_01.edf"] == [(480, 505), (2451, 2476)]


def test_the_summaries_label_all_686_records_and_141_with_seizures(data):
    folder = data / "chbmit-summaries"
    found = {
        record: read_chbmit(next((folder / record).parent.glob("*-summary.txt")), record[6:])
        for record in (folder / "RECORDS").read_text().split()
    }
    assert sum(labels.labelled for labels in found.values()) == 686
    assert sum(bool(labels.seizures) for labels in found.values()) == 141
    assert not read_chbmit(folder / "chb24/chb24-summary.txt", "chb24_23.edf").labelled


def test_sienas_events_files_hold_20_seizures(data):
    tables = (data / "siena").glob("*/*_events.tsv")
    assert sum(len(read_events(path).seizures) for path in tables) == 20
