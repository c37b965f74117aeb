"""The alarm socket's messages, and the server's health."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from server.schemas.alarms import Alarm
from server.schemas.base import Schema
from server.schemas.beds import Bed

AlarmChange = Literal["alarm.raised", "alarm.ended", "alarm.acknowledged", "alarm.updated"]
CatchUp = Literal["complete", "incomplete", "other_history"]

MAX_SEQ = 2**53


class Health(Schema):
    status: Literal["ok", "degraded"]


class AlarmMessage(Schema):
    seq: int
    type: AlarmChange
    alarm: Alarm


class Heartbeat(Schema):
    seq: int = Field(description="Of the last alarm message sent.")
    type: Literal["heartbeat"] = "heartbeat"
    time: datetime
    beds: list[Bed]


class Snapshot(Schema):
    seq: int = Field(description="The state is as of this message.")
    type: Literal["snapshot"] = "snapshot"
    time: datetime
    beds: list[Bed]
    alarms: list[Alarm] = Field(description="All that are going on or latched, oldest first.")
    catch_up: CatchUp = Field(
        "complete", description="Whether the messages before this were all that followed `after`."
    )
