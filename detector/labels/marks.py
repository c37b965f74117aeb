"""Turn marks into seizures, whether they are a recording's notes or the rows of a table."""

from collections.abc import Sequence

from detector.errors import InputError
from detector.labels.knowledge import EVERYTHING, Labels
from detector.labels.spans import Span
from detector.labels.wording import Meaning, meaning, words
from detector.sources.reader import Annotation

# Converters give a mark of one moment the length of one sample.
_MOMENT_S = 0.1
# The same onset may be marked for several channels, but not this far apart.
_SAME_ONSET_S = 60
_ENDS = {Meaning.END, Meaning.POSSIBLE_END}
_OF_SEIZURES = {Meaning.SEIZURE, Meaning.START, *_ENDS}


def read_marks(marks: Sequence[Annotation], seizure_labels: Sequence[str] = ()) -> Labels:
    """Take marks that name a seizure and have a duration, and pairs like "sz onset", "sz end".

    One seizure, or one mark such as "bckg", shows that someone has read the whole recording. Marks
    such as "eyes closed" do not, and nor do the detector's own.
    """
    meanings = {text: meaning(text, seizure_labels) for text in {text for *_, text in marks}}
    # One seizure may end just as the next starts.
    ordered = sorted(marks, key=lambda mark: (mark[0], meanings[mark[2]] is not Meaning.END))
    seizures, unused = _pair([m for m in ordered if meanings[m[2]] in _OF_SEIZURES], meanings)
    passed_over = [text for *_, text in ordered if meanings[text] is Meaning.UNKNOWN] + unused
    if seizures or Meaning.BACKGROUND in meanings.values():
        return Labels(seizures=seizures, background=EVERYTHING, passed_over=passed_over)
    detected = [
        (at_s, at_s + length_s)
        for at_s, length_s, text in ordered
        if meanings[text] is Meaning.DETECTED
    ]
    return Labels(detected=detected, passed_over=passed_over)


def _pair(
    marks: Sequence[Annotation], meanings: dict[str, Meaning]
) -> tuple[list[Span], list[str]]:
    """Give the seizures, and the text of possible ends that ended none."""
    # Some viewers give every mark a length, even one that marks a moment.
    has_ends = any(meanings[text] is Meaning.END for *_, text in marks)
    seen_in = {words(t).split()[-2] for *_, t in marks if meanings[t] is Meaning.POSSIBLE_END}
    spans: list[Span] = []
    unused: list[str] = []
    starts: list[tuple[float, str]] = []
    # "EEG onset" and "clinical onset" may each have an end, and the seizure lasts until the later.
    spare_ends = 0
    for at_s, length_s, text in marks:
        kind = meanings[text]
        inside = bool(spans) and at_s <= spans[-1][1]
        paired = has_ends or words(text).partition(" ")[0] in seen_in
        opened = any(meanings[start] is Meaning.START for _, start in starts)
        if starts and kind in _ENDS and (opened or words(text) != "eeg end"):
            if at_s <= max(starts[0][0], 0):
                raise InputError(f"the seizure marked at {at_s:g} s has no length; move its end")
            spans.append((starts[0][0], at_s))
            spare_ends, starts = len(starts) - 1, []
        elif kind in _ENDS:
            if spare_ends and at_s - spans[-1][1] <= _SAME_ONSET_S:
                spans[-1], spare_ends = (spans[-1][0], at_s), spare_ends - 1
            elif kind is Meaning.POSSIBLE_END:
                unused.append(text)
            elif not inside:
                raise InputError(f"a seizure ends at {at_s:g} s with no start; mark one")
        elif length_s >= _MOMENT_S and not (paired and kind is Meaning.START):
            spans.append((at_s, at_s + length_s))
            starts = [start for start in starts if start[0] != at_s]
        elif not inside or (kind is Meaning.START and paired and at_s == spans[-1][1]):
            again = (t for t, start in starts if words(start) == words(text))
            if kind is Meaning.START and at_s - next(again, at_s) > _SAME_ONSET_S:
                break
            starts.append((at_s, text))
    if starts:
        raise InputError(
            f"the seizure marked at {max(starts[0][0], 0):g} s has no end; give the mark a "
            "duration, or add one that reads 'seizure end'"
        )
    return spans, unused
