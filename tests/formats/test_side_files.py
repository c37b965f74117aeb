"""The server's small files, byte for byte as released. Add to these; never change them."""

import struct

from server.storage.clip_files import read_raw
from server.storage.numbering import Numbering


def test_an_alarms_raw_samples_of_format_1_are_read(tmp_path):
    head = b'{"format": 1, "labels": ["C3", "C4"], "rate_hz": 256.0, "start_s": 4.0, "samples": 3}'
    (path := tmp_path / "clip.raw").write_bytes(head + b"\n" + struct.pack("<6f", 1, 2, 3, 4, 5, 6))
    excerpt = read_raw(path)
    assert (excerpt.labels, excerpt.rate_hz, excerpt.start_s) == (("C3", "C4"), 256, 4)
    assert excerpt.samples_uv.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_a_note_of_the_last_seq_of_format_2_is_read(tmp_path):
    numbers = [2, 77, 12, 13, 4711, 1_797_733_564_000]
    (path := tmp_path / "unsaved.seq").write_bytes(b" ".join(b"%020d" % n for n in numbers))
    numbering = Numbering(path, identity=77, saved_seq=10, from_one=False)
    assert (numbering.unsaved_through, numbering.written_time) == (12, 1_797_733_564)
