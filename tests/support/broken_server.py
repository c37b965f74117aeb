"""The command, with a server that breaks each of the soak's rules."""

import runpy

from server.alarms.conditions import Conditions
from server.beds.seizures import Seizures
from server.storage.database import Store

commit = Store.commit


def commit_no_acknowledgement(store, messages, *rest):
    commit(store, [m for m in messages if m.alarm.acknowledged_time is None], *rest)


if __name__ == "__main__":
    Conditions.hold = Seizures._raise = lambda *_, **__: None
    Store.commit = commit_no_acknowledgement
    runpy.run_module("cli", run_name="__main__")
