import shutil
import zipfile

import numpy as np
import pytest

from detector.errors import InputError
from models.datasets.bonn import load_bonn

SAMPLES = np.random.default_rng(0).integers(-2048, 2048, (100, 4097))


def text(row):
    return "".join(f"{value}\r\n" for value in SAMPLES[row].tolist())


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bonn") / "N"
    folder.mkdir()
    for row in range(100):
        (folder / f"N{row + 1:03}.TXT").write_bytes(text(row).encode())
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "bonn" / "N")


def test_a_set_is_found_from_its_folder_or_from_above(folder):
    for given in (folder, *folder.parents[:2]):
        np.testing.assert_array_equal(load_bonn(given, "C")["C"], SAMPLES)


@pytest.mark.parametrize(("name", "inside"), [("N.zip", ""), ("n.ZIP", "N/"), ("all.zip", "a/N/")])
def test_a_zip_is_read_as_it_was_downloaded(tmp_path, name, inside):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        for row in reversed(range(100)):
            archive.writestr(f"{inside}N{row + 1:03}.TXT", text(row))
            archive.writestr(f"__MACOSX/{inside}._N{row + 1:03}.TXT", b"\0\5")
    (tmp_path / "holiday.zip").write_text("not ours, and no zip")
    for given in (tmp_path, tmp_path / name):
        np.testing.assert_array_equal(load_bonn(given, "C")["C"], SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_segment_that_an_editor_saved_reads_the_same(folder, encoding):
    (folder / "N001.TXT").unlink()
    (folder / "n001.txt").write_text(text(0).replace("\r", "") + "\n", encoding)
    np.testing.assert_array_equal(load_bonn(folder, "C")["C"], SAMPLES)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("N007.TXT", None, "lacks 1 of the 100 segments of Bonn's set C, such as N007"),
        ("N007.TXT", "1\n2\n", "N007.TXT has 2 samples, not 4097"),
        ("N007.TXT", "nan\n" * 4097, "N007.TXT is not one whole number a line"),
        ("N007.TXT", "9" * 30, "N007.TXT is not one whole number a line"),
        ("old/N007.TXT", "0\n" * 4097, "differs from another copy"),
        ("n.zip", "<html>Not found</html>", "n.zip is damaged"),
    ],
    ids=range(6),
)
def test_a_faulty_set_is_refused_with_its_cause(folder, name, content, message):
    (folder / "old").mkdir()
    (folder / name).unlink(missing_ok=True)
    if content:
        (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_bonn(folder, "C")


def test_the_real_sets_are_in_the_papers_order(data):
    sets = load_bonn(data / "bonn")
    assert {name: segments.shape for name, segments in sets.items()} == dict.fromkeys(
        "ABCDE", (100, 4097)
    )
    for name, file in (("A", "Z/Z001.txt"), ("C", "N/N001.TXT"), ("D", "F/F001.txt")):
        np.testing.assert_array_equal(sets[name][0], np.loadtxt(data / "bonn" / file))
    assert max(sets, key=lambda name: sets[name].std()) == "E"
