"""Exports a study, learns from the export, and removes it. This runs in a worker process."""

import json
import os
import re
import shutil
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from detector.errors import InputError
from detector.events import Sensitivity
from detector.labels.spans import subtract_spans
from detector.model.file import Model
from server.adaptations.learner import Learner
from server.adaptations.trend import side_by_side
from server.schemas import Comparison
from server.storage import disk
from server.studies.contents import Contents
from server.studies.export import write_bids
from server.studies.segments import list_segments, recorded_spans
from server.studies.workers import Progress

NO_EEG = "None of this study's EEG is kept, so there is nothing to learn from."

_EXPORT_SHARE = 0.3
# Twice what the beds need free in order to go on recording.
_SPARE_BYTES = 1024 * 10**6
# An export takes three bytes a sample where two would coarsen it.
_MOST_GROWTH = 1.5


@dataclass(frozen=True)
class Outcome:
    """``content`` is the model file. Its trend is JSON already, to spare the server the work."""

    verdict: str
    comparisons: list[Comparison]
    warnings: list[str]
    content: bytes | None = None
    trend_json: bytes | None = None


@dataclass(frozen=True)
class AdaptJob:
    learner: Learner
    contents: Contents
    in_use: Model
    sensitivity: Sensitivity
    name: str
    scratch: Path

    def __call__(self, progress: Progress) -> Outcome:
        try:
            self._export(lambda done: progress(_EXPORT_SHARE * done))
            return self._learn(lambda done: progress(_EXPORT_SHARE + (1 - _EXPORT_SHARE) * done))
        except InputError as error:
            folders = re.escape(f"{self.scratch}{os.sep}") + r"\S*[/\\]"
            raise InputError(re.sub(folders, "", str(error))) from None
        except ConnectionError:
            raise  # The server has gone.
        except OSError as error:
            raise InputError(
                f"The study could not be copied for learning ({error.strerror}). Try again."
            ) from None
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def _export(self, progress: Progress) -> None:
        folder, size_bytes = self.contents.folder, 1
        for _, name in list_segments(folder):
            size_bytes += found.st_size if (found := disk.status(folder / name)) else 0
        self.scratch.mkdir(parents=True)
        needed_bytes = _MOST_GROWTH * size_bytes + _SPARE_BYTES
        if shutil.disk_usage(self.scratch).free < needed_bytes:
            raise InputError(
                f"Learning needs {needed_bytes / 1e6:,.0f} MB free on the server's disk. "
                "Delete studies that are no longer needed, and try again."
            )
        write_bids(self.contents, self.scratch, lambda done: progress(min(done / size_bytes, 1)))

    def _learn(self, progress: Progress) -> Outcome:
        record, onsets_s = self.contents.record, {}
        for path in sorted(self.scratch.rglob("*_eeg.[eb]df")):
            onsets_s[path] = json.loads(path.with_suffix(".json").read_bytes())["StudyOnset"]
        if not onsets_s:
            raise InputError(NO_EEG)
        learnt = self.learner(list(onsets_s), self.in_use, self.name, record.id, progress)
        verdict = self._on_study_clock(learnt.verdict, onsets_s)
        if learnt.model is None:
            return Outcome(verdict, learnt.comparisons, self._warnings())
        trend = side_by_side(
            learnt.outputs, onsets_s, self.in_use, self.sensitivity, record.duration_s
        )
        files = learnt.model.content, trend.model_dump_json().encode()
        return Outcome(verdict, learnt.comparisons, self._warnings(), *files)

    def _on_study_clock(self, text: str, onsets_s: dict[Path, float]) -> str:
        """The trainer gives a moment as a second of one of the export's files."""
        by_name = {path.name: onset_s for path, onset_s in onsets_s.items()}

        def moment(found: re.Match[str]) -> str:
            at_s = by_name[found[2]] + int(found[1])
            time = self.contents.record.clock(at_s)
            return f"{time:%H:%M:%S}" if time else str(timedelta(seconds=round(at_s)))

        return re.sub(rf"(\d+) s of ({'|'.join(map(re.escape, by_name))})", moment, text)

    def _warnings(self) -> list[str]:
        kept = recorded_spans(self.contents.folder)
        judged = [self.contents.span(event) for event in self.contents.events if event.verdict]
        gone = sum(a < b and subtract_spans([(a, b)], kept) == [(a, b)] for a, b in judged)
        text = f"Not learnt, since their EEG is not kept: {gone} of {len(judged)} judged events."
        return [text] if gone else []
