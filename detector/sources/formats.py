"""Open a file with the reader for its format."""

from contextlib import ExitStack
from pathlib import Path

from detector.sources.bids import mark_bad_channels
from detector.sources.edf.reader import EdfReader
from detector.sources.opening import open_binary
from detector.sources.reader import Reader


def open_reader(path: Path) -> Reader:
    with ExitStack() as resources:
        reader = EdfReader(resources.enter_context(open_binary(path)))
        reader.paths.append(path)
        mark_bad_channels(reader)
        reader.resources.push(resources.pop_all())
    return reader
