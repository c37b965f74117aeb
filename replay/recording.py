"""A file as something to play."""

from collections.abc import Iterator
from pathlib import Path

from detector.errors import InputError
from detector.labels import Labels, Span, read_labels
from detector.sources.chunk import Chunk
from detector.sources.live import Layout
from detector.sources.options import InputOptions
from detector.sources.recording import open_recording

# Small, because hundreds of beds may each hold one block.
_BLOCK_S = 10.0


class Recording:
    """All of a file's voltages at the EEG's rate. It is checked at once, but open only in play."""

    def __init__(self, path: Path | str, options: InputOptions | None, name: str | None) -> None:
        self._source = path, None, options, name
        with open_recording(*self._source) as file:
            self.layout = Layout(file.labels, file.rate_hz)
            self.duration_s = file.duration_s
            self.warnings = [f"{file.name}: {warning}" for warning in file.warnings]
            try:
                labels = read_labels(
                    file.reader, file.name, options.seizure_labels if options else ()
                )
            except InputError as error:
                labels = Labels()
                self.warnings.append(f"its marked seizures cannot be shown: {error}")
        self._seizures = labels.seizures

    def marked(self, start_s: float, stop_s: float) -> list[Span]:
        return [span for span in self._seizures if span[0] < stop_s and span[1] > start_s]

    def chunks(self, start_s: float = 0) -> Iterator[Chunk]:
        with open_recording(*self._source) as file:
            if (Layout(file.labels, file.rate_hz), file.duration_s) != (
                self.layout,
                self.duration_s,
            ):
                raise InputError(f"{file.name} changed during its replay; start the replay again")
            yield from file.chunks(start_s, block_s=_BLOCK_S)
