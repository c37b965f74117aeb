"""A made-up alarm history in a real database, and ways to damage one."""

import sqlite3
import time
from contextlib import closing

from server.alarms.records import instant, new_alarm
from server.schemas import AlarmMessage
from server.storage.database import Store

PAGE_BYTES = 4096


def past_alarm(days_ago=0, kind="seizure", bed="bed", **fields):
    """An alarm that has ended and been acknowledged, unless ``fields`` differ."""
    then = instant(time.time() - days_ago * 86400)
    times = dict.fromkeys(("onset_time", "alarm_time", "end_time", "acknowledged_time"), then)
    return new_alarm(kind, bed, "Made up.", **times | {"end_s": 0, "confidence": 1} | fields)


MESSAGES_A_PAGE = PAGE_BYTES // len(past_alarm().model_dump_json())


def write_history(path, alarms, beds=None, marks=None):
    """Add one message for each alarm, and give the messages."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with closing(Store(path)) as store:
        numbered = enumerate(alarms, store.last_seq() + 1)
        messages = [AlarmMessage(seq=n, type="alarm.raised", alarm=alarm) for n, alarm in numbered]
        store.commit(messages, beds or {}, marks or {})
    return messages


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def zero_page_with(path, text):
    page = path.read_bytes().index(text.encode()) // PAGE_BYTES
    overwrite(path, page * PAGE_BYTES, bytes(PAGE_BYTES))


def back_up(path, copy):
    """Do as the manual's ``sqlite3 state.sqlite ".backup copy.sqlite"`` does."""
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)
