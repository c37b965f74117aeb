from pathlib import Path

import pytest

from detector import InputError, InputOptions
from detector.model.recipe import Recipe
from models.datasets.records import find_records
from tests.support.cohort import write_labelled
from tests.support.eeg import write_edf


def find(*paths, person=None):
    return find_records(paths, Recipe(), InputOptions(), person)


def quiet(path):
    return write_labelled(path, 0, seizures=False, duration_s=8)


def test_the_chbmit_clips_hold_158_seizures_of_18_people(data):
    records = find(data / "chbmit")
    assert (len(records), sum(len(record.seizures) for record in records)) == (288, 158)
    assert len({record.person for record in records}) == 18
    assert {r.person for r in records if r.path.name.startswith("chb21")} == {"chb01"}
    interictal = [r.path.stem[-6:] for r in records if not r.seizures and not r.follows_seizure]
    assert interictal == ["t00001"] * 31


@pytest.mark.parametrize(
    ("file", "person"),
    [
        ("sub-07/ses-1/eeg/sub-07_eeg.edf", "sub-07"),
        ("sub-07_run-1_eeg.edf", "sub-07"),
        ("bed 4/night 1/a.edf", "bed 4"),
        ("a.edf", "ward"),
        ("chb17/chb17a_03.edf", "chb17"),
    ],
)
def test_a_person_is_told_by_name_or_by_folder(tmp_path, file, person):
    quiet(tmp_path / "ward" / file)
    assert [record.person for record in find(tmp_path / "ward")] == [person]


@pytest.mark.parametrize("given", [".", "../ward", "../link"])
def test_people_stay_apart_however_their_folder_is_named(tmp_path, monkeypatch, given):
    for person in "ab":
        quiet(tmp_path / "ward" / person / "1.edf")
    (tmp_path / "link").symlink_to("ward")
    monkeypatch.chdir(tmp_path / "ward")
    assert [(r.dataset, r.person) for r in find(Path(given))] == [("ward", "a"), ("ward", "b")]


def test_labels_come_from_annotations_too_and_a_file_without_any_is_left_out(tmp_path, capsys):
    write_edf(tmp_path / "marked.edf", duration_s=20, annotations=[(5, 30, "Seizure")])
    write_edf(tmp_path / "unread.edf", duration_s=20)
    assert [(r.path.name, r.seizures) for r in find(tmp_path)] == [("marked.edf", ((5, 20),))]
    assert "unread.edf" in capsys.readouterr().err


def test_one_patient_is_picked_by_name(tmp_path):
    for name in ("sub-a/1.edf", "sub-b/1.edf"):
        quiet(tmp_path / name)
    assert [record.person for record in find(tmp_path, person="b")] == ["sub-b"]
    assert len(find(tmp_path / "sub-a", person="any name")) == 1
    with pytest.raises(InputError, match="'c'; found sub-a, sub-b"):
        find(tmp_path, person="c")


def test_what_cannot_be_trained_on_is_refused(tmp_path):
    with pytest.raises(InputError, match="no EDF"):
        find(tmp_path)
    with pytest.raises(InputError, match="absent"):
        find(tmp_path / "absent")
    write_edf(tmp_path / "a.edf", duration_s=8)
    with pytest.raises(InputError, match="none of the 1 recordings is labelled"):
        find(tmp_path)
    write_edf(tmp_path / "a.edf", duration_s=8, annotations=[(3000, 10, "seizure")])
    with pytest.raises(InputError, match="after its end"):
        find(tmp_path)
