from typing import get_args

import pytest

from cli.commands.watch import _line
from server.alarms.records import new_alarm
from server.schemas import AlarmKind


@pytest.mark.parametrize("kind", get_args(AlarmKind))
def test_every_kind_of_alarm_prints_and_an_urgent_one_has_a_confidence(kind):
    alarm = new_alarm(kind, "Bed 1", "Look.").model_dump(mode="json")
    assert _line("raised", alarm).endswith(f"Bed 1: {kind} raised. Look.")
    assert isinstance(alarm["confidence"], float) == (alarm["priority"] == "high")
