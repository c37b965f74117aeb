"""An evaluation as one HTML file, which needs no other file and no network."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from functools import partial
from html import escape
from itertools import starmap

from detector.sources.options import InputOptions
from models.evaluation import plots
from models.evaluation.outcome import GRACE_S, Outcome
from models.evaluation.tables import Sheet, heading, sheets
from models.evaluation.trials import Evaluation
from models.workspace import Workspace

# Past this many of a kind, errors are listed without traces: each adds about 0.2 MB.
MOST_TRACES = 200

_HEAD = f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>Seizure detector evaluation</title>
<style>
body {{ font: 15px system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem }}
table {{ border-collapse: collapse }} img {{ max-width: 100% }} figure {{ margin: 1.5rem 0 }}
th, td {{ padding: .2rem 1.5rem .2rem 0; text-align: left; border-bottom: 1px solid #ddd }}
</style>
<h1>Seizure detector evaluation</h1>
<p>Research software, not a medical device. A seizure is caught when an alarm is on between its
onset and {GRACE_S:g} s after its end; any other alarm is false. SzCORE scores use that
benchmark's wider tolerances. False alarms in short clips give no rate for long-term monitoring.</p>
"""


def render_report(evaluations: Sequence[Evaluation], space: Workspace) -> str:
    parts = [part for evaluation in evaluations for part in _section(evaluation, space)]
    return "\n".join([_HEAD, *parts, "</html>"])


def _section(evaluation: Evaluation, space: Workspace) -> Iterator[str]:
    yield f"<h2>{escape(heading(evaluation))}</h2>"
    if picture := plots.curves(evaluation):
        yield _image(picture, "ROC, and sensitivity against false alarms")
    yield from map(_table, reversed(sheets(evaluation)))

    misses = [
        (outcome, onset_s)
        for outcome in evaluation.outcomes
        for (onset_s, _), delay_s in zip(
            outcome.scored.record.seizures, outcome.delays_s, strict=True
        )
        if delay_s is None
    ]
    false = [(o, alarm.onset_s) for o in evaluation.outcomes for alarm in o.false_alarms]
    draw = partial(_draw, options=space.options)
    for title, errors in (("Missed seizures", misses), ("False alarms", false)):
        yield f"<h3>{title}: {len(errors)}</h3>"
        captions = list(starmap(_caption, errors))
        pictures = space.each(f"Drawing {title.lower()}", draw, errors[:MOST_TRACES])
        for picture, caption in zip(pictures, captions, strict=False):
            image = _image(picture, caption)
            yield f"<figure><figcaption>{escape(caption)}</figcaption>{image}</figure>"
        yield from (f"<p>{escape(caption)} (not drawn)</p>" for caption in captions[MOST_TRACES:])


def _draw(error: tuple[Outcome, float], options: InputOptions) -> bytes:
    return plots.traces(*error, options)


def _caption(outcome: Outcome, at_s: float) -> str:
    record = outcome.scored.record
    return f"{record.person}, {record.path.name}, from {at_s:g} s"


def _image(png: bytes, about: str) -> str:
    return f'<img alt="{escape(about)}" src="data:image/png;base64,{b64encode(png).decode()}">'


def _table(sheet: Sheet) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = "".join(row(cells, "td") for cells in sheet.rows)
    return f"<h3>{escape(sheet.title)}</h3><table>{row(sheet.headings, 'th')}{rows}</table>"
