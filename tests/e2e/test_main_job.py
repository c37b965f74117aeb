"""The main job, by an installed copy: a real seizure raises one alarm, everywhere."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.install import Installation, run
from tests.support.lsl import unique_name
from tests.support.server import PATIENCE_S, Server

# From the data set's own summary of this clip.
SEIZURE_S = (10, 100)


@pytest.fixture(params=["wheel", "git"])
def installed(request, tmp_path_factory):
    """The command, and the options that run it away from the checkout."""
    home = tmp_path_factory.mktemp(request.param)
    installation = Installation(home, request.param)
    return installation.command, {"cwd": home, "env": installation.env}


@contextmanager
def dashboard(chromium_path, url):
    with chromium(chromium_path) as browser:
        page = browser.new_page()
        page.goto(url)
        yield page


def test_a_real_seizure_raises_the_same_one_alarm_by_every_path_and_quiet_eeg_none(
    installed, data, chromium_path, tmp_path
):
    command, place = installed
    ill, well = unique_name(), unique_name()
    folder = data / "chbmit" / "chb01"
    files = {ill: folder / "chb01_18_t01710.edf", well: folder / "chb01_01_t00001.edf"}
    lines = run(*command, "score", "--json", *files.values(), **place).splitlines()
    scored = {Path(result["file"]).name: result for result in map(json.loads, lines)}

    with (
        Server(tmp_path, "--lsl", ill, "--lsl", well, command=command, **place) as server,
        server.listen() as client,
        dashboard(chromium_path, server.url) as page,
    ):
        for name, path in files.items():
            run(*command, "replay", path, "--name", name, "--speed", 50, timeout=300, **place)
            server.wait_bed(name, time_s=scored[path.name]["duration_s"])
        shown = page.locator("[data-alarm][data-kind=seizure]")
        expect(shown.first).to_contain_text(ill, timeout=PATIENCE_S * 1000)
        shown_ids = set(shown.evaluate_all("items => items.map(item => item.dataset.alarm)"))
        # Messages come in order, so with this one the client has had every seizure.
        client.until("alarm.raised", bed=well, kind="signal_lost", alarm_s=lambda at_s: at_s > 60)
        uploaded = {
            name: server.ask("POST", "/v1/score", files={"file": path.read_bytes()})["events"]
            for name, path in files.items()
        }

    raised = [message["alarm"] for message in client.changes() if message["type"] == "alarm.raised"]
    (alarm,) = (alarm for alarm in raised if alarm["kind"] == "seizure")
    assert alarm["bed"] == ill
    assert SEIZURE_S[0] <= alarm["alarm_s"] <= SEIZURE_S[1]
    assert shown_ids == {alarm["id"]}
    for events in (scored[files[ill].name]["events"], uploaded[ill]):
        assert [event["alarm_s"] for event in events] == [alarm["alarm_s"]]
    assert scored[files[well].name]["events"] == uploaded[well] == []
