import json
import sys
from datetime import datetime
from typing import Annotated, Any

import typer

from detector.text import printable

_MISSED = {
    "incomplete": "Some earlier messages are no longer kept.",
    "other_history": "The server has another history now, as after restoring a backup.",
}


def watch(
    url: Annotated[str, typer.Argument(help="The dashboard's address.")] = "http://127.0.0.1:8000",
    token: Annotated[
        str | None, typer.Option(envvar="SEIZURE_DETECTOR_TOKEN", help="The server's token.")
    ] = None,
    after: Annotated[
        int | None, typer.Option(min=0, help="Start with the messages after this seq.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each alarm message as it is.")] = (
        False
    ),
) -> None:
    """Print a server's alarms as they happen, reconnecting if it is lost."""
    from server.client import follow

    for message in follow(url, token, after):
        if message["type"] == "lost":
            print("CONNECTION LOST: alarms are not being received. Retrying.", file=sys.stderr)
        elif message["type"] == "snapshot":
            print(f"Connected; beds: {len(message['beds'])}.", file=sys.stderr)
            missed = _MISSED.get(message.get("catch_up", ""))
            if missed:
                print(missed, file=sys.stderr)
            # Otherwise the messages have told every change. An older server says that its
            # history is another only by a lower seq.
            if after is None or missed or message["seq"] < after:
                current = (_line("current", alarm) for alarm in message["alarms"])
                for line in [json.dumps(message)] if as_json else current:
                    print(line, flush=True)
        elif "alarm" in message and as_json:
            print(json.dumps(message), flush=True)
        elif message["type"] in ("alarm.raised", "alarm.ended", "alarm.acknowledged"):
            print(_line(message["type"].removeprefix("alarm."), message["alarm"]), flush=True)
        after = message.get("seq", after)


def _line(change: str, alarm: dict[str, Any]) -> str:
    field = {"ended": "end_time", "acknowledged": "acknowledged_time"}.get(change, "alarm_time")
    when = datetime.fromisoformat(alarm[field]).astimezone()
    bed = (alarm["bed"] or "server") + (" (simulated)" if alarm["simulated"] else "")
    line = f"{when:%Y-%m-%d %H:%M:%S} {bed}: {alarm['kind']} {change}."
    if change in ("raised", "current"):
        line += f" {alarm['detail']}"
        if alarm["confidence"]:
            line += f" Confidence {alarm['confidence']:.2f}; {', '.join(alarm['channels'])}"
    bell = change == "raised" and alarm["priority"] == "high" and sys.stdout.isatty()
    return printable(line) + "\a" * bell
