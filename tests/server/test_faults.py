"""Faults that no request can cause: a source that breaks or hangs, and a disk that hangs."""

import asyncio
import threading
from contextlib import ExitStack, aclosing

import pytest

from server.alarms import hub, ledger
from server.beds import bed as bed_module
from server.beds import health
from server.beds.record import BedRecord
from server.schemas import NewBed
from server.service import Service
from server.settings import Settings
from server.storage.database import AlarmFilter
from tests.support.lsl import wait_for


def in_service(folder, scenario):
    async def run():
        with ExitStack() as cleanup:
            service = Service(Settings(data_dir=folder), cleanup)
            service.ward.start([])
            await scenario(service)

    asyncio.run(run())


def add_bed(service, name):
    return service.ward.add(BedRecord(request=NewBed(name=name, simulated=0, speed=20)))


def alarms(service, bed, kind):
    return [alarm for _, alarm in service.ledger.history(AlarmFilter(bed, kind), 10)]


def test_a_bed_that_raises_is_shown_as_failed_and_retried_while_the_others_go_on(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(bed_module, "_RETRY_S", 0.1)

    async def scenario(service):
        broken, _ = add_bed(service, "broken"), add_bed(service, "healthy")
        with monkeypatch.context() as fault:
            fault.setattr(broken.source, "pull", lambda: 1 / 0)
            wait_for(lambda: alarms(service, "broken", "bed_failed"))
            wait_for(lambda: alarms(service, "healthy", "seizure"))
            assert (broken.status().state, broken.status().score) == ("not_scoring", None)
        wait_for(lambda: alarms(service, "broken", "bed_failed")[0].end_time)
        wait_for(lambda: broken.status().state == "scoring")

    in_service(tmp_path, scenario)


def test_a_source_that_hangs_cannot_leave_its_bed_looking_calm(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "SIGNAL_LOST_S", 0.5)
    released = threading.Event()

    async def scenario(service):
        bed = add_bed(service, "bed")
        wait_for(lambda: bed.status().state == "scoring")
        bed.source.pull = lambda: released.wait() and None
        wait_for(lambda: alarms(service, "bed", "signal_lost"))
        wait_for(lambda: alarms(service, "bed", "falling_behind"))
        assert bed.status().score is None
        released.set()

    in_service(tmp_path, scenario)


def test_heartbeats_stop_while_the_disk_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr(hub, "_HEARTBEAT_S", 0.02)
    monkeypatch.setattr(ledger, "_STUCK_S", 1.5)
    released = threading.Event()

    async def scenario(service):
        service.store.commit = lambda *_: released.wait()
        wait_for(lambda: not service.ledger.responsive)
        beating = asyncio.create_task(service.hub.beat())
        async with aclosing(service.hub.stream(None)) as messages:
            assert "snapshot" in await anext(messages)
            following = asyncio.ensure_future(anext(messages))
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(asyncio.shield(following), 0.5)
            released.set()
            assert "heartbeat" in await following
        beating.cancel()

    in_service(tmp_path, scenario)
