"""The report's words and tables. All text that people gave is escaped where it is put in."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

import numpy as np

from detector.labels import Span
from detector.labels.spans import merge_spans, subtract_spans
from server.alarms.records import instant
from server.schemas import StudyEvent
from server.studies.contents import Contents
from server.studies.report.plots import BAND_HZ, PLOT_WIDTH, eeg_figure, trend_figure
from server.studies.segments import recorded_spans
from server.studies.trend_file import read_rows, scored_within, summarise, unscored_spans
from server.traces import show
from server.wording import for_staff, has_limited_coverage

_STYLE = Path(__file__).with_name("style.css").read_text("utf-8")
_HOUR_S = 3600
_HIGH_BURDEN_S = 12 * 60
_LEAD_S, _PAGE_S = 4, 15
_MOST_SPANS = 30
_TICKS_S = 5, 10, 30, 60, 120, 300, 600, 1200, 1800, *(_HOUR_S * n for n in (1, 2, 3, 6, 12, 24))
_SIDES = {"left": "Left", "right": "Right", "both": "Both", None: "–"}


def report(contents: Contents) -> Iterator[str]:
    """Give the page in parts, so that hundreds of seizures take no more memory than one."""
    return _Report(contents).parts()


def length(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _total_s(spans: Iterable[Span]) -> float:
    return sum(end_s - onset_s for onset_s, end_s in spans)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The cells are HTML already."""
    head = "".join(f"<th>{cell}</th>" for cell in heading)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


class _Report:
    def __init__(self, contents: Contents) -> None:
        self._contents, self._record = contents, contents.record
        self._duration_s = contents.record.duration_s
        self._rows = read_rows(contents.folder)
        self._unscored = unscored_spans(self._rows, self._duration_s)
        self._unread = contents.labels().unread
        self._kept = [event for event in contents.events if event.verdict != "false"]
        self._open = [event for event in self._kept if event.verdict is None]

    def parts(self) -> Iterator[str]:
        record = self._record
        title = escape(record.label or record.bed or record.source_name)
        # The id is in each page's foot, since printed pages get separated.
        foot = f'@page {{ @bottom-left {{ content: "Study {record.id}"; font: 8pt sans-serif; }} }}'
        yield (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>EEG report: {title}</title><style>{_STYLE}{foot}</style>"
            f"<h1>EEG report: {title}</h1>"
        )
        yield self._summary()
        if self._duration_s:
            yield self._trends()
        yield "<h2>Seizures</h2>" + self._events()
        if self._duration_s:
            yield "<h2>Burden by the hour</h2>" + self._burden()
        yield "<h2>Time not scored</h2>" + self._not_scored()
        yield "<h2>Still unreviewed</h2>" + self._unreviewed()
        yield f"<figure><h2>Model</h2>{self._model()}</figure>"
        for number, event in enumerate(self._kept, 1):
            yield self._eeg(number, event)
        yield "</html>"

    def _time(self, at_s: float, form: str = "%H:%M:%S", dated: bool = False) -> str:
        if moment := self._record.clock(at_s):
            first, last = self._record.clock(0), self._record.clock(self._duration_s)
            several_days = first and last and first.date() != last.date()
            return moment.strftime(f"%d %b {form}" if dated and several_days else form)
        minutes, seconds = divmod(int(at_s), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if "%S" in form else "")

    def _summary(self) -> str:
        record, start = self._record, self._record.clock(0)
        confirmed = len(self._kept) - len(self._open)
        rejected = len(self._contents.events) - len(self._kept)
        running = ", and still recording" if record.state == "recording" else ""
        zone = f"UTC{start:%z}" if start and record.bed else "the recorder's clock"
        facts = {
            "Bed": record.bed,
            "Source": record.source_name,
            "Start": f"{start:%d %b %Y, %H:%M:%S} ({zone})"
            if start
            else "Not given. Times count from the first sample.",
            "Length": length(self._duration_s) + running,
            "Findings": f"{_count(confirmed, 'confirmed seizure')}, "
            f"{_count(len(self._open), 'unreviewed event')}, {rejected} rejected",
            "Time in seizure": length(_total_s(self._contents.seizures()))
            + (", unreviewed detections included" if any(e.original for e in self._open) else ""),
            "Not scored": self._share(self._unscored),
            "Not read": self._share(self._unread),
            "Printed": f"{instant().astimezone():%d %b %Y, %H:%M}",
        }
        cautions = []
        if record.simulated or record.replayed:
            cautions.append("Simulated EEG." if record.simulated else "A replayed recording.")
        if has_limited_coverage(record.warnings):
            cautions.append("Limited coverage: seizures away from these electrodes are missed.")
        if self._open or self._unread:
            cautions.append("The review is not complete. Unread EEG may hold seizures.")
        listed = (f"<dt>{name}</dt><dd>{escape(fact)}</dd>" for name, fact in facts.items() if fact)
        return (
            '<p class="small">Research software, not a medical device.</p>'
            f"<dl>{''.join(listed)}</dl>"
            + (f'<p class="caution">{" ".join(cautions)}</p>' if cautions else "")
        )

    def _share(self, spans: Sequence[Span]) -> str:
        if not spans:
            return "None"
        share = _total_s(spans) / self._duration_s
        return f"{length(_total_s(spans))} ({f'{share:.0%}' if share >= 0.01 else 'under 1%'})"

    def _events(self) -> str:
        if not self._kept:
            return "<p>None was detected or marked, other than any that a person rejected.</p>"
        rows = (
            (
                str(number),
                self._time(event.onset_s, dated=True),
                self._length(event),
                _SIDES[event.side],
                "Detector" if event.original else "Person",
                "Confirmed" if event.verdict else "<b>Unreviewed</b>",
                self._remarks(event),
            )
            for number, event in enumerate(self._kept, 1)
        )
        heading = "No.", "Onset", "Length", "Side", "Found by", "Review", "Notes"
        return _table(heading, rows)

    def _length(self, event: StudyEvent) -> str:
        if event.end_s is None:
            return "Going on"
        return length(event.end_s - event.onset_s) if event.end_s > event.onset_s else "No end set"

    def _remarks(self, event: StudyEvent) -> str:
        small, original = [], event.original
        if original and (original.onset_s, original.end_s) != (event.onset_s, event.end_s):
            end = "" if original.end_s is None else f" to {self._time(original.end_s)}"
            small.append(f"Corrected; the detector gave {self._time(original.onset_s)}{end}.")
        elif event.interrupted:
            small.append("Monitoring was interrupted before its end.")
        last_edits = {edit.by: edit.time.astimezone() for edit in event.history}
        small += [f"{by or 'No name'}, {time:%d %b %H:%M}." for by, time in last_edits.items()]
        note = f"{escape(event.note)}\n" if event.note else ""
        return f'{note}<span class="small">{escape(" ".join(small))}</span>'

    def _marks_s(self, step_s: float) -> list[float]:
        """Give the seconds at which the clock shows a multiple of the step."""
        start = self._record.clock(0)
        midnight = start and start.replace(hour=0, minute=0, second=0, microsecond=0)
        past_s = (start - midnight).total_seconds() if start and midnight else 0
        # A microsecond more, so that rounding never shows the second before.
        return [
            float(at_s) + 1e-6 for at_s in np.arange(-past_s % step_s, self._duration_s, step_s)
        ]

    def _trends(self) -> str:
        trend = summarise(self._rows, 0, self._duration_s, PLOT_WIDTH)
        days_s = 86400 * math.ceil(self._duration_s / 86400 / 7)
        step_s = next((step for step in _TICKS_S if step * 7 >= self._duration_s), days_s)
        form = "%H:%M" if step_s >= 60 else "%H:%M:%S"
        ticks = [(at_s, self._time(at_s, form, dated=True)) for at_s in self._marks_s(step_s)]
        return (
            f"<figure><h2>Trends</h2>{trend_figure(trend, self._contents.seizures(), ticks)}"
            '<p class="small">Grey is not scored, and the dashed line is the threshold. Left is '
            "blue and right is orange. Spectra run from white (−15 dB re 1 µV²/Hz) through blue "
            "to red (35 dB). aEEG is amplitude-integrated EEG.</p></figure>"
        )

    def _burden(self) -> str:
        edges_s = [0.0, *(at_s for at_s in self._marks_s(_HOUR_S) if at_s > 1), self._duration_s]
        scored_s = scored_within(self._rows, np.array(edges_s)).tolist()
        seizures, rows = self._contents.seizures(), []
        for (start_s, end_s), scored in zip(pairwise(edges_s), scored_s, strict=True):
            inside = subtract_spans(seizures, [(-math.inf, start_s), (end_s, math.inf)])
            burden_s = _total_s(inside)
            share = burden_s / (end_s - start_s)
            bar = f'<span class="bar" style="width:{max(55 * share, 0.5):.1f}%"></span>{share:.0%}'
            bar += " <b>High burden</b>" if burden_s >= _HIGH_BURDEN_S else ""
            # The end is rounded up, so that a part of a minute does not read "22:00 to 22:00".
            until = self._time(end_s + 59, "%H:%M")
            rows.append(
                (
                    f"{self._time(start_s, '%H:%M', dated=True)} to {until}",
                    length(scored) if round(scored) else "<b>Not scored</b>",
                    str(sum(start_s <= onset_s < end_s for onset_s, _ in seizures)),
                    length(burden_s),
                    bar if burden_s else "",
                )
            )
        return _table(("Hour", "Scored", "Seizures", "In seizure", "Share"), rows)

    def _spans(self, spans: Sequence[Span]) -> str:
        longest = sorted(sorted(spans, key=lambda span: span[0] - span[1])[:_MOST_SPANS])
        listed = "; ".join(
            f"{self._time(onset_s, dated=True)} for {length(max(end_s - onset_s, 1))}"
            for onset_s, end_s in longest
        )
        more = f"; and {len(spans) - len(longest)} shorter" if len(spans) > len(longest) else ""
        return f'<p class="small">{listed}{more}.</p>'

    def _not_scored(self) -> str:
        text = "<p>All of it was scored.</p>"
        if self._unscored:
            text = f"<p>{self._share(self._unscored)}. A seizure then would have been missed.</p>"
            text += self._spans(self._unscored)
        gone = subtract_spans([(0, self._duration_s)], recorded_spans(self._contents.folder))
        if gone := [span for span in gone if span[1] - span[0] > 2]:
            text += f"<p>No EEG is kept of {self._share(gone)}.</p>{self._spans(gone)}"
        return text

    def _unreviewed(self) -> str:
        numbers = [str(n) for n, event in enumerate(self._kept, 1) if event.verdict is None]
        events = f"Events with no verdict: no. {', '.join(numbers)}."
        text = f"<p>{events if numbers else 'No event lacks a verdict.'}</p>"
        if self._unread:
            text += (
                f"<p>Nobody has read {self._share(self._unread)}.</p>{self._spans(self._unread)}"
            )
        readers: dict[str, list[Span]] = {}
        for span in self._record.reviewed:
            readers.setdefault(span.by or "no name", []).append((span.onset_s, span.end_s))
        read = (f"{name} ({length(_total_s(merge_spans(own)))})" for name, own in readers.items())
        return text + (f"<p>Read by {escape(', '.join(read))}.</p>" if readers else "")

    def _model(self) -> str:
        lines = [
            f"From {self._time(use.from_s, dated=True)}: {use.name}, {use.sensitivity} "
            f"sensitivity, threshold {use.threshold:.2f}."
            for use in self._record.models
        ] or ["No model is on record."]
        lines.append("A seizure's side is that of the channels that drove the model.")
        lines += [f"Note: {for_staff(warning)}" for warning in self._record.warnings]
        made_by = f'<p class="small">seizure-detector {version("seizure-detector")}</p>'
        return "".join(f"<p>{escape(line)}</p>" for line in lines) + made_by

    def _eeg(self, number: int, event: StudyEvent) -> str:
        start_s = max(event.onset_s - _LEAD_S, 0)
        excerpt = self._contents.excerpt(start_s, start_s + _PAGE_S)
        figure = "<p>Its EEG is not kept.</p>"
        if excerpt and np.isfinite(excerpt.samples_uv).any():
            montage, shown = show(excerpt, ecg=True, model_channels=self._record.model_channels)
            figure = eeg_figure(shown, event.onset_s, self._time) + (
                f'<p class="small">{montage.capitalize()} montage, {BAND_HZ[0]} to {BAND_HZ[1]} '
                f"Hz, {_PAGE_S} s, negative up. The red line is the onset.</p>"
            )
        words = [self._time(event.onset_s, dated=True), self._length(event).lower()]
        words += ["confirmed" if event.verdict else "unreviewed"]
        heading = "<h2>EEG at each onset</h2>" if number == 1 else ""
        return f"<figure>{heading}<h3>No. {number}: {', '.join(words)}</h3>{figure}</figure>"
