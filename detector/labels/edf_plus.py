"""Seizures marked in a recording's own EDF+ annotations."""

import re
from pathlib import Path

from detector.errors import InputError
from detector.labels.spans import Span, denies_seizure, names_seizure, words
from detector.sources.edf.header import read_header
from detector.sources.edf.timeline import read_annotations
from detector.sources.opening import named_errors, open_binary

_START = re.compile(r"\b(onset|starts?|begins?)\b")
_END = re.compile(r"\b(end|ends|ended|offset|stops?)\b|\b(off|over)$")


def read_edf_seizures(path: Path) -> list[Span] | None:
    """Take seizure notes that have a duration, and pairs like "seizure onset", "seizure end".

    Other notes, such as "eyes closed", do not show that anyone looked for seizures: with those
    alone the file counts as unlabelled, and the answer is None.
    """
    with named_errors(str(path)), open_binary(path) as file:
        notes = read_annotations(file, read_header(file))
        spans: list[Span] = []
        open_s = None
        marks = [
            (at_s, length_s, words(text)) for at_s, length_s, text in notes if names_seizure(text)
        ]
        # Some viewers give every note a length, even one that marks a moment.
        paired = any(_END.search(text) for _, _, text in marks)
        for onset_s, duration_s, text in marks:
            inside = bool(spans) and onset_s <= spans[-1][1]
            if _END.search(text):
                if open_s is not None:
                    spans.append((open_s, onset_s))
                elif not inside:
                    raise InputError(f"a seizure ends at {onset_s:g} s with no start; mark one")
                open_s = None
            elif duration_s and not (paired and _START.search(text)):
                spans.append((max(onset_s, 0.0), onset_s + duration_s))
                open_s = None if open_s == onset_s else open_s
            elif open_s is None and not inside:
                open_s = max(onset_s, 0.0)
        if open_s is not None:
            raise InputError(
                f"the seizure marked at {open_s:g} s has no end; give the annotation a duration, "
                "or add one that reads 'seizure end'"
            )
    labelled = spans or any(denies_seizure(text) for _, _, text in notes)
    return spans if labelled else None
