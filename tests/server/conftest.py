import asyncio
import math
from contextlib import ExitStack

import pytest

from server.beds import clock, health
from server.service import Service
from server.settings import Settings
from tests.support.eeg import write_edf
from tests.support.lsl import unique_name
from tests.support.server import Amplifier, Server
from tests.support.webhook import webhook_receiver


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A server that tests share, so each keeps to beds of its own."""
    with Server(tmp_path_factory.mktemp("shared")) as running:
        yield running


@pytest.fixture
def name(server):
    """A name for a bed of the shared server, which is removed afterwards."""
    name = unique_name()
    yield name
    server.http.delete(f"/v1/beds/{name}")


@pytest.fixture
def amplifier(server, name):
    """The stream of a new bed on the shared server."""
    amplifier = Amplifier(name)
    server.add_bed(name, lsl=name)
    yield amplifier
    amplifier.close()


@pytest.fixture
def receiver():
    with webhook_receiver() as running:
        yield running


@pytest.fixture(scope="session")
def recording(tmp_path_factory, ill):
    return write_edf(tmp_path_factory.mktemp("recording") / "night.edf", ill)


@pytest.fixture
def service(tmp_path, monkeypatch):
    """A server's parts in this process, with none of its threads but the ledger's."""
    # A loaded machine must not look like a frozen server or a silent source.
    monkeypatch.setattr(clock, "FROZEN_S", math.inf)
    monkeypatch.setattr(health, "SIGNAL_LOST_S", math.inf)
    monkeypatch.setattr(health, "_BEHIND_S", math.inf)

    async def make(cleanup):
        return Service(Settings(data_dir=tmp_path), cleanup)

    with asyncio.Runner() as runner, ExitStack() as cleanup:
        yield runner.run(make(cleanup))
