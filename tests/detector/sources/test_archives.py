"""Gzip and zip: the plain file's result, within limits, and nothing outside their own folder."""

import gzip
import pickle
import stat
import subprocess
import sys
import tempfile
import zipfile

import pytest

from detector import InputError, score_file
from detector.sources.libraries.confinement import confined
from detector.sources.recording import open_recording
from tests.support import formats
from tests.support.eeg import labels_of, write_edf
from tests.support.formats import zip_folder


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder, which every test must leave empty."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture(scope="module")
def edf(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("edf") / "a.edf").read_bytes()


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_packed_edf_gives_the_plain_ones_result_and_labels(tmp_path, edf):
    (tmp_path / "a.edf").write_bytes(edf)
    (tmp_path / "a.EDF.gz").write_bytes(gzip.compress(edf))
    table = "onset\tduration\teventType\n5\t9\tsz\n"
    (tmp_path / "a_events.tsv").write_text(table)
    zipped(tmp_path / "a.zip", {"x/y.edf": edf})
    zipped(tmp_path / "b.zip", {"x\\y_eeg.edf": edf, "x\\y_events.tsv": table})
    for name in ("a.EDF.gz", "a.zip", "b.zip"):
        assert score_file(tmp_path / name, name="a") == score_file(tmp_path / "a.edf", name="a")
        assert labels_of(tmp_path / name).seizures == ((5, 14),)


@pytest.mark.parametrize(
    "name",
    ["../a.edf", "/a.edf", "x/../../a.edf", "..\\a.edf", "C:a.edf", "x/.. /a.edf", "nul.edf"],
)
def test_a_name_that_leads_elsewhere_is_refused(tmp_path, edf, name):
    with pytest.raises(InputError, match="leads outside its folder"):
        open_recording(zipped(tmp_path / "a.zip", {name: edf}))


def test_what_a_zip_must_not_be_is_named(tmp_path, edf):
    link = zipfile.ZipInfo("a.edf")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    cases = {
        "is a link": {link: str(tmp_path)},
        r"2 recordings \(a.edf, b.edf\)": {"a.edf": edf, "b.edf": edf},
        "no recording": {"a.edf.gz": gzip.compress(edf)},
        "over 1000 files": dict.fromkeys(map(str, range(1001)), ""),
        "twice": {"a": "", "a/a.edf": edf},
        "100 times its size": {"a.edf": edf + bytes(2**27)},
        "v7.3": {"a.set": b"MATLAB 7.3 MAT-file"},
    }
    for cause, members in cases.items():
        with pytest.raises(InputError, match=cause):
            open_recording(zipped(tmp_path / "a.zip", members))
    with pytest.raises(InputError, match="other than Deflate"):
        open_recording(zipped(tmp_path / "a.zip", {"a.edf": edf}, zipfile.ZIP_BZIP2))


def test_a_gzip_bomb_is_stopped_long_before_its_end(tmp_path, edf):
    # Ten gigabytes if it were unpacked, and then damage that must never be reached.
    path = tmp_path / "a.edf.gz"
    path.write_bytes(gzip.compress(edf[:9999]) + gzip.compress(bytes(10**7)) * 1000 + b"damage")
    with pytest.raises(InputError, match="100 times its size"):
        open_recording(path)


@pytest.mark.parametrize("name", ["a.zip", "a.edf.gz"])
def test_a_damaged_archive_is_never_scored_in_part(tmp_path, edf, name):
    whole = zipped(tmp_path / name, {"a.edf": edf}).read_bytes()
    whole = gzip.compress(edf) if name.endswith("gz") else whole
    for content in whole[:-9000], whole[:9000] + bytes(50) + whole[9050:]:
        (tmp_path / name).write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            open_recording(tmp_path / name)


@pytest.mark.parametrize("field", ["DataFile", "MarkerFile", "data", "next", "File"])
@pytest.mark.parametrize("relative", [False, True])
def test_no_header_in_a_zip_leads_to_a_file_outside(tmp_path, well, field, relative):
    inside, outside, eeg = tmp_path / "in", tmp_path / "out", well[:, :2560]
    inside.mkdir()
    outside.mkdir()
    # From scratch/TEMPORARY/in, where the zip unpacks.
    there = "../../../out" if relative else outside
    formats.write_brainvision(outside / "b.vhdr", eeg)
    if field in ("DataFile", "MarkerFile"):
        target = f"{there}/b.{'eeg' if field == 'DataFile' else 'vmrk'}"
        formats.write_brainvision(inside / "a.vhdr", eeg, **{field: target})
    elif field == "data":
        (deep := tmp_path / "x/y/z").mkdir(parents=True)
        formats.write_eeglab(deep / "a.set", eeg, data=f"{there}/b.fdt").replace(inside / "a.set")
    elif field == "File":
        formats.write_persyst(outside / "b.lay", eeg)
        formats.write_persyst(inside / "a.lay", eeg, data=f"{there}/b.dat")
    else:
        # The name of the next part is overwritten in place, so it must be the longer one.
        name = "p" * 200
        formats.write_fif(inside / f"{name}_raw.fif", well, split_size="2.5MB")
        (inside / f"{name}_raw-1.fif").replace(outside / "b.fif")
        old = f"{name}_raw-1.fif".encode()
        new = f"{there}".encode().ljust(len(old) - len(b"b.fif"), b"/") + b"b.fif"
        first = (inside / f"{name}_raw.fif").replace(inside / "a_raw.fif")
        first.write_bytes(first.read_bytes().replace(old, new))
    # MNE itself drops the folder from Persyst's File.
    cause = "cannot be read as Persyst" if field == "File" else "a file that did not come with it"
    with pytest.raises(InputError, match=cause):
        open_recording(zip_folder(inside, tmp_path / "a.zip"))


@pytest.mark.parametrize(
    "deed",
    [
        lambda: pickle.loads(pickle.dumps(InputError)),
        lambda: subprocess.run([sys.executable, "-c", ""]),
    ],
)
def test_a_confined_reader_can_neither_unpickle_nor_run_a_program(tmp_path, deed):
    with pytest.raises(InputError), confined(tmp_path):
        deed()
    deed()
