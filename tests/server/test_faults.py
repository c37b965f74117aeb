"""Faults that no request can cause: a source that breaks or hangs, and a disk that hangs."""

import asyncio
import threading
from contextlib import ExitStack, aclosing

import pytest

from server.alarms import backlog, clips, hub, ledger
from server.alarms.records import new_alarm
from server.beds import bed as bed_module
from server.beds import health
from server.beds.record import BedRecord
from server.schemas import NewBed
from server.service import Service
from server.settings import Settings
from server.storage import numbering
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


def test_heartbeats_stop_while_no_alarm_could_get_through(tmp_path, monkeypatch):
    monkeypatch.setattr(hub, "_HEARTBEAT_S", 0.02)
    monkeypatch.setattr(ledger, "_STUCK_S", 1.5)
    released = threading.Event()

    async def scenario(service):
        service.ledger._submit(lambda: released.wait() and None)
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


def hold_up(monkeypatch, owner, name, gate):
    work = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: gate() and work(*given))


async def shown(service, kind, count=1):
    async with asyncio.timeout(20):
        while sum(alarm.kind == kind for alarm in service.hub.current.values()) != count:
            await asyncio.sleep(0.01)


def test_alarms_go_out_while_the_disk_hangs_and_are_saved_once_it_answers(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "_STUCK_S", 1.0)
    monkeypatch.setattr(ledger, "_RECOVERED_AFTER_S", 0.1)
    released = threading.Event()

    async def scenario(service):
        add_bed(service, "bed")
        for owner, name in (
            (service.store, "commit"),
            (service.store, "alarm"),
            (numbering.Numbering, "_write_note"),
            (clips, "write_raw"),
        ):
            hold_up(monkeypatch, owner, name, released.wait)
        old_alarm = service.ledger.alarm("0" * 16)
        await shown(service, "seizure")
        await shown(service, "storage_failed")
        assert service.ledger.responsive
        assert old_alarm.exception().status == 503
        seizure = alarms(service, "bed", "seizure")[-1]
        assert service.ledger.acknowledge(seizure.id).result(10).acknowledged_time
        assert not service.store.alarms(AlarmFilter(kind="seizure"), 1)

        released.set()
        await shown(service, "storage_failed", 0)
        assert service.store.alarm(seizure.id).acknowledged_time
        saved = [seq for seq, _ in service.store.messages_after(0, 1000)]
        assert saved == list(range(1, len(saved) + 1))

    in_service(tmp_path, scenario)


def test_a_slow_disk_delays_a_requests_answer_but_no_alarm_and_loses_none(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "_STUCK_S", 60)
    turns = threading.Semaphore(0)

    async def scenario(service):
        hold_up(monkeypatch, service.store, "commit", turns.acquire)
        answers = []
        for count in (1, 2, 3):
            answers.append(service.ledger.raise_alarm(new_alarm("seizure", f"bed {count}", "")))
            await shown(service, "seizure", count)
        assert not any(answer.done() for answer in answers)
        turns.release(10**6)
        for answer in answers:
            assert service.store.alarm(answer.result(10).id)
        assert not alarms(service, None, "storage_failed")

    in_service(tmp_path, scenario)
