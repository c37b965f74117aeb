import hashlib
import random
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import httpx
import pytest

from detector import InputError
from models.datasets import download
from models.datasets.catalogues import bonn_files, chbmit_files

NAMES = "chb01/chb01-summary.txt chb01/chb01_01.edf chb02/chb02-summary.txt chb02/chb02_16+.edf"
FILES = {name: random.Random(name).randbytes(200_000) for name in NAMES.split()}
RECORD = "chb01/chb01_01.edf"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site, name = self.server, unquote(self.path[1:])
        asked = self.headers.get("Range")
        site.requests.append((name, asked))
        content = site.files.get(name)
        start = int(asked[6:-1]) if asked and site.ranges else 0
        if content is None or start >= len(content):
            self.send_error(404 if content is None else 416)
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(content) - start))
        self.end_headers()
        self.wfile.write(content[start:][: site.cut_after if name == RECORD else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setattr(download, "_PAUSE_S", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    sums = [f"{hashlib.sha256(content).hexdigest()} {name}" for name, content in FILES.items()]
    sums += [f"{'0' * 64} ../chb09/chb09_01.edf", f"{'0' * 64} chb01/chb01_01.edf.seizures"]
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {**FILES, "SHA256SUMS.txt": "\n".join(sums).encode()}
        server.requests, server.ranges, server.cut_after = [], True, None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def mirror(site):
    with httpx.Client() as client:
        yield client, site.url


def on_disk(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def fetch(mirror, folder):
    (client, url), seen = mirror, []
    _, record = chbmit_files(client, ["chb01_01"], url)
    download.fetch(client, record, folder, lambda *progress: seen.append(progress))
    return seen


def test_the_command_fetches_everything_once_in_physionets_layout(site, cli, tmp_path):
    assert cli("download", "chbmit", "--url", site.url, cwd=tmp_path).returncode == 0
    assert on_disk(tmp_path) == {f"chbmit/{name}": content for name, content in FILES.items()}
    site.requests.clear()
    assert cli("download", "chbmit", "--url", site.url, cwd=tmp_path).stdout.count("kept") == 4
    assert site.requests == [("SHA256SUMS.txt", None)]


@pytest.mark.parametrize("name", ["chb02", "CHB02_16+", "chb02_16+.edf", "chb02/chb02_16+.edf"])
def test_a_case_or_record_comes_with_its_summary(mirror, name):
    client, url = mirror
    found = [file.name for file in chbmit_files(client, [name], url)]
    assert found == ["chb02/chb02-summary.txt", "chb02/chb02_16+.edf"]


def test_the_official_list_has_686_records(site, data):
    site.files["SHA256SUMS.txt"] = (data / "chbmit-summaries/SHA256SUMS.txt").read_bytes()
    with httpx.Client() as client:
        assert len(chbmit_files(client, [], site.url)) == 686 + 24


def test_bonn_is_five_zip_files_held_to_their_known_checksums(site, cli, tmp_path):
    assert [file.name for file in bonn_files([])] == [f"{name}.zip" for name in "zonfs"]
    site.files["21874/z.zip"] = b"not the original"
    done = cli("download", "bonn", "--url", site.url, cwd=tmp_path)
    assert "z.zip arrives with a wrong checksum" in done.stderr
    assert on_disk(tmp_path) == {}


def test_a_broken_transfer_resumes_where_it_stopped(site, mirror, tmp_path):
    site.cut_after = 30_000
    with pytest.raises(InputError, match="run this again"):
        fetch(mirror, tmp_path)
    assert not (tmp_path / RECORD).exists()
    site.cut_after = None
    assert fetch(mirror, tmp_path)[-1] == (RECORD, 200_000, 200_000)
    assert site.requests[-1] == (RECORD, "bytes=120000-")
    assert on_disk(tmp_path) == {RECORD: FILES[RECORD]}


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize("left", [b"wrong", FILES[RECORD][:9], FILES[RECORD]], ids=len)
def test_whatever_an_earlier_run_left_ends_as_the_right_file(site, mirror, tmp_path, ranges, left):
    site.ranges = ranges
    (tmp_path / "chb01").mkdir()
    (tmp_path / "chb01/.chb01_01.edf.partial").write_bytes(left)
    (tmp_path / RECORD).write_bytes(b"damaged")
    fetch(mirror, tmp_path)
    assert on_disk(tmp_path) == {RECORD: FILES[RECORD]}


def test_a_file_with_a_wrong_checksum_is_not_kept(site, mirror, tmp_path):
    site.files[RECORD] = b"something else"
    with pytest.raises(InputError, match="checksum"):
        fetch(mirror, tmp_path)
    assert on_disk(tmp_path) == {}


@pytest.mark.parametrize(
    ("path", "name", "cause"), [("", "chb99", "chb99"), ("/x", "chb01", "404")]
)
def test_a_failure_is_one_line(site, cli, tmp_path, path, name, cause):
    done = cli("download", "chbmit", name, "--url", site.url + path, cwd=tmp_path)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert cause in line
