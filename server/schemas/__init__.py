"""Every request, response and message of the API.

A name ending in ``_s`` counts seconds of signal; one ending in ``_time`` is a UTC instant.
"""

from server.schemas.alarms import Alarm, AlarmKind, AlarmPage, Clip, ClipState, Review, Verdict
from server.schemas.base import Input, Line, Problem, Schema
from server.schemas.beds import (
    Bed,
    BedChange,
    BedList,
    BedName,
    BedState,
    Burden,
    ModelList,
    NewBed,
    Stream,
    StreamList,
)
from server.schemas.messages import (
    MAX_SEQ,
    AlarmChange,
    AlarmMessage,
    CatchUp,
    Health,
    Heartbeat,
    Snapshot,
)
from server.schemas.signals import Span, Traces, Trend
from server.schemas.uploads import ScoredEvent, ScoreResult, Timeline, Upload

__all__ = [
    "MAX_SEQ",
    "Alarm",
    "AlarmChange",
    "AlarmKind",
    "AlarmMessage",
    "AlarmPage",
    "Bed",
    "BedChange",
    "BedList",
    "BedName",
    "BedState",
    "Burden",
    "CatchUp",
    "Clip",
    "ClipState",
    "Health",
    "Heartbeat",
    "Input",
    "Line",
    "ModelList",
    "NewBed",
    "Problem",
    "Review",
    "Schema",
    "ScoreResult",
    "ScoredEvent",
    "Snapshot",
    "Span",
    "Stream",
    "StreamList",
    "Timeline",
    "Traces",
    "Trend",
    "Upload",
    "Verdict",
]
