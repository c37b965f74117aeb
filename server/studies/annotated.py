"""A study as one EDF+ or BDF+ file, with a note for each event."""

from collections.abc import Iterator

from detector.labels.wording import DETECTOR_NOTE
from detector.sources.reader import Annotation
from server.errors import Refused
from server.storage.annotate import NoteSignal
from server.studies.contents import Contents
from server.studies.edf import EdfForm
from server.studies.export import Run, find_runs, run_form, run_records
from server.studies.segments import JOINED_S


def annotated_study(contents: Contents) -> tuple[Iterator[bytes], str]:
    """Give the file in blocks, and its ending. It starts with the first EEG that is kept."""
    if not (runs := find_runs(contents.folder)):
        raise Refused(409, "None of this study's EEG is kept, so there is nothing to download.")
    if any(run.layout != runs[0].layout for run in runs):
        raise Refused(
            409, "This study's channels or rate change, so it is not one file. Export it."
        )
    form = run_form(Run([segment for run in runs for segment in run.segments]), contents)
    return _blocks(contents, runs, form), form.family.lower()


def _blocks(contents: Contents, runs: list[Run], form: EdfForm) -> Iterator[bytes]:
    start_s, counts = runs[0].start_s, [run.records() for run in runs]
    origin_s = form.start.microsecond / 1e6 if form.start else 0
    notes = [note for note in _notes(contents) if note[0] + note[1] >= start_s]
    signal = NoteSignal(notes, origin_s - start_s, sum(counts), form.sample_bytes)
    last_s = runs[-1].start_s - start_s
    unbroken = abs(last_s - sum(counts[:-1]) * form.record_s) < JOINED_S * len(runs)
    yield signal.header(form.header(sum(counts)), form.family + ("+C" if unbroken else "+D"))
    done, size = 0, form.record_bytes
    for run, count in zip(runs, counts, strict=True):
        first = done if unbroken else (run.start_s - start_s) / form.record_s
        for block in run_records(run, form, count, [], first):
            records = (block[at : at + size] for at in range(0, len(block), size))
            yield b"".join(one + signal.record(n) for n, one in enumerate(records, done))
            done += len(block) // size


def _notes(contents: Contents) -> Iterator[Annotation]:
    # A file that names a seizure is taken to name them all, which takes a whole review.
    accepted = "confirmed event" if contents.labels().unread else "seizure"
    for event in contents.events:
        if event.verdict != "false":
            onset_s, end_s = contents.span(event)
            unjudged = DETECTOR_NOTE if event.original else "marked event"
            yield onset_s, end_s - onset_s, accepted if event.verdict else unjudged
