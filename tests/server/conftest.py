import pytest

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
