"""No background work fails or hangs unseen, and an alarm never goes out without its EEG."""

import asyncio
import threading
import time
from contextlib import ExitStack

import numpy as np
import pytest

from server.alarms import clips, supervisor
from server.alarms.hub import Hub
from server.alarms.records import new_alarm
from server.alarms.webhook import Webhook
from server.beds.ward import Ward
from server.routes.status import health
from server.service import Service, running
from server.settings import Settings
from server.storage.clip_files import read_span
from server.storage.database import AlarmFilter
from server.storage.upkeep import Upkeep
from server.studies.uploads import UploadStore
from server.traces import Excerpt


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(supervisor, "_RETRY_S", 0.02)
    monkeypatch.setattr(supervisor, "_TICK_S", 0.02)
    monkeypatch.setattr(supervisor, "_HUNG_TICKS", 10**6)


def in_service(folder, scenario, **settings):
    async def run():
        async with running(Settings(data_dir=folder, **settings), []) as service:
            await scenario(service)

    asyncio.run(run())


async def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        await asyncio.sleep(0.01)


def faults(service):
    return " ".join(a.detail for a in service.hub.current.values() if a.kind == "server_failed")


@pytest.mark.parametrize(
    ("owner", "method", "name"),
    [
        (Hub, "beat", "heartbeats"),
        (UploadStore, "expire", "upload expiry"),
        (Webhook, "run", "webhook"),
        (Ward, "_poll", " beds"),
        (Ward, "_check", "bed checks"),
        (Ward, "_retry", "bed retries"),
        (Upkeep, "run", "storage upkeep"),
    ],
)
def test_work_that_fails_is_named_and_run_again(
    tmp_path, monkeypatch, receiver, owner, method, name
):
    mended, ran_again, real = threading.Event(), threading.Event(), getattr(owner, method)

    def breaking(*args, **options):
        assert mended.is_set()
        ran_again.set()
        return real(*args, **options)

    async def scenario(service):
        await until(lambda: name in faults(service))
        assert (await health(service)).status == "degraded"
        mended.set()
        await until(lambda: ran_again.is_set() and not faults(service))
        assert (await health(service)).status == "ok"

    monkeypatch.setattr(owner, method, breaking)
    in_service(tmp_path, scenario, webhook=receiver.url)


def test_a_thread_that_hangs_or_dies_is_named(tmp_path, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(supervisor, "_HUNG_TICKS", 25)
    monkeypatch.setattr(Ward, "_check", lambda _: released.wait() and None)

    async def scenario(service):
        await until(lambda: "'bed checks' hangs" in faults(service))
        released.set()
        await until(lambda: not faults(service))
        threading.Thread(target=lambda: 1 / 0, name="stream of bed 1").start()
        await until(lambda: "'stream of bed 1' failed" in faults(service))

    in_service(tmp_path, scenario)


def test_an_alarm_that_cannot_be_written_out_holds_back_no_other(tmp_path):
    async def scenario(service):
        unwritable = service.ledger.raise_alarm(
            new_alarm("bed_failed", "a", "").model_copy(update={"detail": "\ud800"})
        )
        alarm = service.ledger.raise_alarm(new_alarm("signal_lost", "b", "")).result(60)
        assert unwritable.exception()
        assert service.ledger.history(AlarmFilter(kind="storage_failed"), 1)
        assert service.store.alarm(alarm.id) == alarm

    in_service(tmp_path, scenario)


@pytest.mark.parametrize("samples_kept", [True, False])
def test_a_clip_that_a_kill_kept_from_being_written_is_made_at_the_next_start(
    tmp_path, monkeypatch, caplog, samples_kept
):
    alarm = new_alarm("seizure", "bed", "", 40, clip="recording")
    samples_uv = np.random.default_rng(0).normal(0, 30, (2, 36 * 256)).astype(np.float32)

    async def run(first):
        with ExitStack() as cleanup:
            service = Service(Settings(data_dir=tmp_path), cleanup)
            if first:
                service.clips.save(alarm.id, Excerpt(("C3", "C4"), 256, 4, samples_uv), False)
                service.ledger.raise_alarm(alarm).result(60)
                assert list(service.folder.clips.glob("*.raw"))
            service.ledger.alarm(alarm.id).result(60)
            return service.clips.path(alarm), service.ledger.history(AlarmFilter("bed"), 1)[0][1]

    with monkeypatch.context() as killed:
        killed.setattr(clips.ClipStore, "_write", lambda *_: None)
        asyncio.run(run(first=True))
    if not samples_kept:
        raw = next(tmp_path.glob("clips/*.raw"))
        raw.write_bytes(raw.read_bytes()[:-4])
    path, stored = asyncio.run(run(first=False))
    if samples_kept:
        assert stored.clip == "ready"
        assert read_span(path, stored).model_dump() == {"start_s": 4, "end_s": 40}
        assert not list(tmp_path.glob("clips/*.raw"))
    else:
        assert stored.clip == "failed"
        assert "the server stopped" in caplog.text
