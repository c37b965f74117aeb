import json

import pytest

from detector import InputError
from models.datasets.credits import OWN_RECORDINGS
from models.datasets.people import find_owners


def owners(root, *files, repeated=None):
    return list(find_owners({root / file: root for file in files}, repeated).values())


def table(folder, text):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "participants.tsv").write_text(text)


YEARS = "y2023/sub-01/a.edf", "y2024/sub-01/a.edf"


@pytest.mark.parametrize(("repeated", "people"), [(None, 1), ("same", 1), ("different", 2)])
def test_a_name_in_two_data_sets_is_one_person_unless_the_user_says(
    tmp_path, capsys, repeated, people
):
    assert len({owner.identity for owner in owners(tmp_path, *YEARS, repeated=repeated)}) == people
    assert ("sub-01: the same name" in capsys.readouterr().err) == (repeated is None)


def test_two_data_sets_of_one_name_can_be_told_apart(tmp_path):
    found = owners(tmp_path, "a/eeg/sub-1/x.edf", "b/eeg/sub-1/x.edf", repeated="different")
    assert found[0].identity != found[1].identity


def test_a_table_of_participants_settles_who_is_who(tmp_path, capsys):
    table(tmp_path, "participant_id\tage\nsub-01\t7\n")
    assert [o.identity for o in owners(tmp_path, *YEARS)] == [f"{tmp_path.name}/sub-01"] * 2

    table(tmp_path / "y2023", "participant_id\tperson\nsub-01\tP7\n")
    table(tmp_path / "y2024", "participant_id\tperson\nsub-01\tP8\nsub-02\tP7\n")
    found = owners(tmp_path, *YEARS, "y2024/sub-02/a.edf")
    assert [owner.identity for owner in found] == ["P7", "P8", "P7"]
    assert not capsys.readouterr().err


def test_a_table_with_no_participants_column_is_refused(tmp_path):
    table(tmp_path, "name\nsub-01\n")
    with pytest.raises(InputError, match=r"participants\.tsv.*participant_id"):
        owners(tmp_path, *YEARS)


def test_a_chbmit_case_is_one_person_in_any_layout(tmp_path):
    found = owners(
        tmp_path, "chb01/chb01_03.edf", "onsets/sub-chb01/sub-chb01_eeg.edf", "chb21/x.edf"
    )
    assert {owner.identity for owner in found} == {"chbmit/chb01"}
    assert [owner.dataset for owner in found] == ["chbmit", "onsets", "chbmit"]


@pytest.mark.parametrize("file", ["bonn/ward/sub-1/a.edf", "siena/sub-1/a.edf", "sleep/x/a.edf"])
def test_a_folders_name_alone_credits_nobody(tmp_path, file):
    assert owners(tmp_path, file)[0].credit == OWN_RECORDINGS


def test_credit_goes_to_a_known_set_or_to_its_own_description(tmp_path):
    assert "Detti" in owners(tmp_path, "siena/sub-PN00/a.edf")[0].credit
    (tmp_path / "dataset_description.json").write_text(json.dumps({"Name": "W", "License": "CC0"}))
    assert owners(tmp_path, "sub-1/a.edf")[0].credit == "W, CC0"
