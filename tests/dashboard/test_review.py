"""Looking at an alarm's EEG, judging it, and exporting the history."""

import csv
import re
import shutil

import pytest
from playwright.sync_api import expect

from detector.labels import read_seizures
from tests.support.lsl import unique_name, wait_for
from tests.support.server import Server
from tests.support.studies import segment_files
from tests.support.webhook import webhook_receiver


def test_an_alarm_is_looked_at_judged_and_exported(
    server, new_screen, past_seizure, page_at, tmp_path
):
    past_seizure()
    alarm = past_seizure()
    screen, other = new_screen().open("review"), new_screen().open("history", alarm["bed"])
    expect(other.find("[data-entry]")).to_contain_text(["Not reviewed"])
    screen.find(f"[data-entry='{alarm['id']}']").click()
    expect(screen.find(".position")).to_have_text(page_at(alarm))
    expect(screen.find("[data-involved]")).to_have_count(len(alarm["channels"]))
    screen.wait_drawn(".traces", "left")
    screen.press("Later")
    expect(screen.find(".position")).to_have_text(page_at(alarm, 10))

    screen.press("False alarm")
    server.wait_alarm(alarm["bed"], verdict="false")
    expect(screen.page.get_by_role("button", pressed=True)).to_have_text("False alarm")
    screen.press("False alarm")
    expect(screen.page.get_by_role("button", pressed=True)).to_have_count(0)
    screen.page.get_by_label("Note").fill("Right temporal")
    screen.press("True seizure")
    expect(other.find("[data-entry]")).to_contain_text("True seizureRight temporal")
    expect(screen.page.get_by_role("button", pressed=True)).to_have_text("True seizure")

    clip = shutil.copy(screen.download("Download EDF+"), tmp_path / "clip.edf")
    ((onset_s, end_s),) = read_seizures(clip)
    assert end_s - onset_s == pytest.approx(alarm["end_s"] - alarm["onset_s"], abs=0.01)
    for name, delimiter in (("Export CSV", ","), ("Export TSV", "\t")):
        lines = other.download(name).read_text("utf-8-sig").splitlines()
        (row,) = csv.DictReader(lines, delimiter=delimiter)
        assert (row["id"], row["verdict"], row["note"]) == (alarm["id"], "true", "Right temporal")


def test_a_note_outlasts_failed_requests_a_change_from_elsewhere_and_a_reload(
    server, screen, past_seizure
):
    alarm = past_seizure()
    screen.tolerated = ("ERR_FAILED",)
    screen.page.route("**/events/*", lambda route: route.abort())
    screen.open("review", alarm["id"]).page.get_by_label("Note").fill("Half a thou")
    server.ask("PUT", f"/v1/alarms/{alarm['id']}/review", json={"verdict": "false", "note": "No"})
    expect(screen.page.get_by_role("button", pressed=True)).to_have_text("False alarm")
    expect(screen.page.get_by_label("Note")).to_have_value("Half a thou")
    expect(screen.page.get_by_text("The note is not saved yet")).to_be_visible()

    screen.page.reload()
    expect(screen.page.get_by_label("Note")).to_have_value("Half a thou")
    screen.open("studies").page.unroute("**/events/*")
    wait_for(lambda: screen.page.evaluate("localStorage.length") == 0)
    server.wait_alarm(alarm["bed"], verdict="false", note="Half a thou")


def test_a_verdict_that_is_not_saved_says_so(screen, past_seizure):
    screen.tolerated = ("ERR_FAILED",)
    screen.page.route("**/events/*", lambda route: route.abort())
    screen.open("review", past_seizure()["id"]).press("True seizure")
    expect(screen.find(".notice")).to_contain_text("NOT saved")
    expect(screen.page.get_by_role("button", pressed=True)).to_have_count(0)


def test_a_technical_alarm_takes_a_note_but_no_verdict(server, screen):
    name = unique_name()
    server.add_bed(name, lsl=name)
    screen.open("review", server.wait_alarm(name, "signal_lost")["id"])
    expect(screen.page.get_by_text("None was recorded at this time")).to_be_visible()
    expect(screen.page.get_by_role("link", name=re.compile("Export$|EDF"))).to_have_count(0)
    screen.page.get_by_role("textbox", name="Note").fill("Gone for a scan")
    server.wait_alarm(name, "signal_lost", note="Gone for a scan")
    expect(screen.page.get_by_role("button", name="True seizure")).to_have_count(0)


def test_an_alarm_of_the_whole_server_opens_with_no_eeg_and_takes_a_note(new_screen, tmp_path):
    with (
        webhook_receiver() as receiver,
        Server(tmp_path, "--webhook", receiver.url) as server,
    ):
        receiver.answer = lambda _: 503
        server.add_bed("Bed 1", simulated=0, speed=50)
        assert server.wait_alarm(None, "webhook_failed")["study"] is None
        screen = new_screen(server).open()
        screen.tolerated = ("ERR_CONNECTION", "WebSocket connection to")
        screen.alarm("webhook_failed").get_by_role("link", name="Details").click()
        expect(screen.find("main")).to_contain_text("belongs to no study")
        expect(screen.fact("Message")).to_contain_text("503")
        expect(screen.fact("Lasted")).to_have_text("Going on")
        screen.page.get_by_role("textbox", name="Note").fill("Pager is down")
        server.wait_alarm(None, "webhook_failed", note="Pager is down")
        receiver.answer = lambda _: 200
        expect(screen.fact("Lasted")).not_to_have_text("Going on")
        expect(screen.find("main canvas")).to_have_count(0)
        assert not [url for url in screen.urls if "/v1/studies" in url]


def test_the_history_is_paged_to_its_oldest_alarm(screen, past_seizure):
    name = past_seizure()["bed"]
    screen.server.remove_bed(name)
    past_seizure(name)
    # Pages of one stand in for pages of a hundred.
    screen.page.route(
        "**/v1/alarms?*",
        lambda route: route.continue_(url=route.request.url.replace("limit=100", "limit=1")),
    )
    screen.open("history", name)
    expect(screen.find("[data-entry]")).to_have_count(1)
    screen.press("Show older")
    expect(screen.find("[data-entry]")).to_have_count(2)
    expect(screen.page.get_by_text("Show older")).to_be_hidden()
    screen.page.get_by_label("Kind").select_option("webhook_failed")
    expect(screen.page.get_by_text("No such alarm is on record")).to_be_visible()


def test_a_missing_alarm_or_eeg_is_said_to_be_missing(server, screen, past_seizure):
    screen.tolerated = ("404",)
    screen.open("review", "none")
    expect(screen.find("main")).to_contain_text("There is no such alarm")
    alarm = past_seizure()
    (clip,) = server.data_dir.glob(f"clips/*/*{alarm['id']}.edf")
    for path in [clip, *segment_files(server, alarm["study"])]:
        path.unlink()
    screen.open("review", alarm["id"])
    expect(screen.page.get_by_text("No EEG to show")).to_be_visible()
    assert screen.pixels(".traces", "left") == 0
