import pytest

from detector.errors import InputError
from detector.sources.channel_map import parse_channel_map, read_channel_map, read_channels
from detector.sources.options import InputOptions

TABLE = "Ch 1,Fp1\nCh 2,F7\n"
MAP = {"Ch 1": "Fp1", "Ch 2": "F7"}


def saved(tmp_path, content):
    path = tmp_path / "map"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", " ; ").replace("\n", "\n;\n\n"),
        TABLE.replace(",", "="),
        "Cap 3, as wired;\nFrom;To\n" + TABLE.replace(",", ";"),
        "Map from the device to 10-20\n" + TABLE + "Ch 3,\n",
        "no,new name,old name\n1,Fp1,Ch 1\n2,F7,Ch 2\n",
        '{"Ch 1": "Fp1", "Ch 2": "F7"}',
    ],
)
def test_a_map_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read_channel_map(saved(tmp_path, content)) == MAP


def test_a_map_can_be_given_in_place_at_any_length():
    assert read_channel_map("Ch 1=Fp1, Ch 2 = F7,") == MAP
    assert len(read_channel_map(",".join(f"Ch{row}=E{row}" for row in range(512)))) == 512


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TABLE + "CH 1,O2", "both Fp1 and O2"),
        ("Fp1\nF7", "two columns"),
        ('{"a": 1}', "one label"),
        ("{", "JSON"),
    ],
)
def test_an_unclear_map_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_channel_map(saved(tmp_path, content))


def test_parsing_text_from_a_request_reads_no_file(tmp_path):
    with pytest.raises(InputError, match="neither a file nor OLD=NEW"):
        parse_channel_map(saved(tmp_path, TABLE))


def test_a_map_ignores_case_and_can_swap_two_labels():
    options = InputOptions(channel_map={"fp1": "Fp2", "FP2": "Fp1"})
    assert options.relabel(["Fp1", "EEG Fp2", "Cz"]) == ["Fp2", "Fp1", "Cz"]


def test_a_list_of_channels_comes_in_place_or_from_a_file(tmp_path):
    wanted = "Fp1", "-", "F7"
    assert read_channels("Fp1, -,F7") == read_channels("Fp1 - F7") == wanted
    assert read_channels(saved(tmp_path, "Fp1\r\n-\r\n\r\nF7\r\n".encode("utf-16"))) == wanted
    assert read_channels("Fp1,,F7") == wanted
