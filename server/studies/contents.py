"""A study as it stands at one moment, for reports, exports and jobs in worker processes."""

from dataclasses import dataclass
from pathlib import Path

from detector.labels import Labels, Span
from detector.labels.spans import merge_spans
from server.schemas import Alarm, StudyEvent
from server.storage import clip_files
from server.studies.record import StudyRecord
from server.studies.segments import read_parts
from server.traces import Excerpt, join_excerpts

# Around a mark that has no length, a seizure may lie on either side.
_AROUND_MARK_S = 30


@dataclass(frozen=True)
class Contents:
    """It can be pickled. ``record`` has the present duration, even of a study that is recording."""

    record: StudyRecord
    folder: Path
    events: list[StudyEvent]
    clips: list[tuple[Path, Alarm]]

    def span(self, event: StudyEvent) -> Span:
        end_s = self.record.duration_s if event.end_s is None else event.end_s
        return event.onset_s, max(end_s, event.onset_s)

    def seizures(self) -> list[Span]:
        """Give what counts as burden: all but rejected events and marks that are not judged."""
        counted = (e for e in self.events if e.verdict == "true" or (e.original and not e.verdict))
        return merge_spans(map(self.span, counted))

    def labels(self) -> Labels:
        """Give what people have said of each moment. The rest is unread."""
        spans: dict[str | None, list[Span]] = {"true": [], "false": [], None: []}
        for event in self.events:
            onset_s, end_s = self.span(event)
            if end_s == onset_s and event.verdict != "false":
                spans[None].append((onset_s - _AROUND_MARK_S, end_s + _AROUND_MARK_S))
            else:
                spans[event.verdict].append((onset_s, end_s))
        return Labels(
            self.record.duration_s,
            seizures=spans["true"],
            background=[(span.onset_s, span.end_s) for span in self.record.reviewed],
            rejected=spans["false"],
            detected=spans[None],
        )

    def excerpt(self, start_s: float, stop_s: float) -> Excerpt | None:
        """Give a stretch of all channels, NaN in gaps, or None if the study has no EEG at all."""
        parts = read_parts(self.folder, start_s, stop_s)
        if not any(part.samples_uv.size for part in parts):
            parts += clip_parts(self.clips, start_s, stop_s)
        return join_excerpts(parts, start_s, stop_s)


def clip_parts(clips: list[tuple[Path, Alarm]], start_s: float, stop_s: float) -> list[Excerpt]:
    """Read a stretch from alarms' clips, which may outlast the study's own EEG."""
    parts = []
    for path, alarm in clips:
        shift_s = (alarm.study_onset_s or 0) - alarm.onset_s
        if part := clip_files.read_near(path, alarm, start_s - shift_s, stop_s - start_s):
            parts.append(Excerpt.of(part.layout, part.start_s + shift_s, part.samples_uv))
    return parts
