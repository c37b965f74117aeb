"""What the text of a mark means."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto

# What the server writes for an alarm in an annotated copy. Released copies hold it: keep it.
DETECTOR_NOTE = "seizure (model-labelled)"

_STARTS = "onset|starts?|started|begins?|beginn|anfang|debut|inicio|inizio"
_ENDS = "ends?|ended|offset|stops?|stopped|ende|einde?|fin|fim"
_NOUNS = "sz|seiz|seizures?|anfall|anfalle|aanval|crise|crisis?|convulsions?|napad"
# SZstart, SeizureOnset and Anfallsende are written as one word.
_JOINED = re.compile(rf"\b({_NOUNS})s?({_STARTS}|{_ENDS}|on|off|frei|free)\b")
_SEIZURE = re.compile(
    rf"\b({_NOUNS}|ictal|iktal|krampfanfall|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|[sf]?[gb]tc(s|sz)?"
    r"|tonic clonic|status epilepticus|приступ)\b|发作|発作|^(absence|fias)$"
)
_DENIED = re.compile(
    r"\b(no|not|non|pre|pra|post|inter|peri|false|pseudo|psychogenic|kein(e|er)?|geen|sin|sans"
    r"|pas de|absence de|nessuna) ?(an? )?(epileptic )?"
    rf"({_NOUNS}|ictal|iktal|[sf]?[gb]tc|tonic clonic|status)"
    rf"|\bnonepileptic\b|\b({_NOUNS}) (free|frei)\b|发作间|発作間|无发作|発作なし"
)
# Readers of long-term EEG name the onset by where they see it, without the word seizure.
_SEEN_IN = "eeg|clinical|electrographic|electrical|electric"
_BARE_START = re.compile(rf"({_SEEN_IN}) onset|ueo|eec")
_BARE_END = re.compile(rf"(\w )?({_SEEN_IN}) (end|offset)")
_START = re.compile(rf"\b({_STARTS})\b|\bon$")
_END = re.compile(rf"\b({_ENDS})\b|\b(off|over)$|\bfine (della )?crisi")
_FREE = re.compile(
    r"bckg|background|(no|non|not a) ?(sz|seizures?)|seizure free|inter ?ictal|false alarm"
    r"|kein anfall|anfall frei"
)


class Meaning(Enum):
    SEIZURE = auto()
    START = auto()
    END = auto()
    # "EEG end" closes a seizure that is open, and otherwise may be the recording's own end.
    POSSIBLE_END = auto()
    BACKGROUND = auto()
    DETECTED = auto()
    UNKNOWN = auto()


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).lower()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> str:
    """Keep a label's words, in lower case with single spaces and no accents."""
    return _JOINED.sub(r"\1 \2", " ".join(re.findall(r"[^\W\d_]+", _plain(text))))


def _terms(text: str) -> str:
    """Like `words`, with numbers kept: a trigger's code may be all that names a seizure."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", _plain(text)))


def _is_named(text: str, name: str) -> bool:
    """Find the user's word in a mark. ``spell onset`` also finds ``spell end``."""
    core = " ".join(_END.sub("", _START.sub("", _terms(name))).split())
    pattern = rf"\b{re.escape(core)}({_STARTS}|{_ENDS})?\b"
    return bool(core and re.search(pattern, _terms(text)))


def meaning(text: str, seizure_labels: Sequence[str] = ()) -> Meaning:
    """Take ``sz_foc_ia`` or ``Anfall 2`` for a seizure, but not ``post-ictal`` or ``no seizure``.

    ``seizure_labels`` are the user's own words for a seizure.
    """
    said = words(text)
    if "model labelled" in said:
        return Meaning.DETECTED
    if not any(_terms(text) == _terms(name) != "" for name in seizure_labels):
        if _FREE.fullmatch(said):
            return Meaning.BACKGROUND
        if _BARE_START.fullmatch(said):
            return Meaning.START
        if _BARE_END.fullmatch(said):
            return Meaning.POSSIBLE_END
        named = any(_is_named(text, name) for name in seizure_labels)
        if not (named or _SEIZURE.search(said)) or _DENIED.search(said):
            return Meaning.UNKNOWN
    for name in filter(None, map(words, seizure_labels)):
        said = re.sub(rf"\b({re.escape(name)})({_STARTS}|{_ENDS})\b", r"\1 \2", said)
    if _END.search(said):
        return Meaning.END
    return Meaning.START if _START.search(said) else Meaning.SEIZURE
