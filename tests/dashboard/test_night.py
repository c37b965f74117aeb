"""A night of real EEG over LSL, from its alarm to the export of its review."""

import json
import zipfile

import pytest
from playwright.sync_api import expect

from tests.support.eeg import labels_of
from tests.support.lsl import unique_name
from tests.support.server import Server
from tests.support.studies import events_of, study_of

OUTAGE = ("ERR_CONNECTION", "WebSocket connection to", "ERR_EMPTY_RESPONSE")
# From the data set's own summary of the first clip.
SEIZURE_S = (10, 100)


def test_a_night_is_alarmed_outlasts_a_kill_and_is_reviewed_reported_and_evaluated(
    data, cli, new_screen, tmp_path
):
    name, folder = unique_name(), data / "chbmit" / "chb01"

    def play(clip):
        done = cli("replay", folder / clip, "--name", name, "--speed", 50)
        assert done.returncode == 0, done.stderr

    with Server(tmp_path, "--lsl", name) as server:
        screen = new_screen(server).open("bed", name)
        screen.tolerated = OUTAGE
        page, position = screen.page, screen.find(".position")
        page.get_by_label("Your name").fill("Night desk")
        play("chb01_18_t01710.edf")
        alarm, url = server.wait_alarm(name), study_of(server, name)
        assert SEIZURE_S[0] <= alarm["alarm_s"] <= SEIZURE_S[1]
        screen.wait_tone("high")
        screen.press(f"Acknowledge Seizure: {name}")
        server.wait_alarm(name, acknowledged_by="Night desk")
        server.wait_bed(name, state="signal_lost")

        server.kill()
        expect(screen.find("#lost")).to_be_visible()
        server.start()
        screen.wait_live()
        play("chb01_01_t00001.edf")
        server.wait_bed(name, state="signal_lost", time_s=lambda time_s: time_s > 30)
        assert study_of(server, name) == url

        # Rewind to the seizure from before the kill, and move its onset back a second.
        page.keyboard.press("n")
        expect(screen.find(".frozen")).to_contain_text("Not live")
        expect(screen.find(".band[data-kind=open]")).to_be_visible()
        for side in ("left", "right"):
            screen.wait_drawn(".traces", side)
        screen.drag_handle("Onset", 0.1)
        screen.press("True seizure")
        page.get_by_role("textbox", name="Note").fill("Right temporal onset")
        expect(page.get_by_text("Note saved")).to_be_visible()
        expect(screen.find(".event span")).to_have_text("True seizure")

        # Add one in the EEG from after the restart.
        before = position.inner_text()
        after_restart = server.get(f"{url}/coverage")["recorded"][-1]
        at_s = (after_restart["onset_s"] + after_restart["end_s"]) / 2
        glass = screen.find(".glass")
        across = at_s / server.get(url)["duration_s"]
        glass.click(position={"x": across * glass.bounding_box()["width"], "y": 10})
        expect(position).not_to_have_text(before)
        screen.drag(screen.at_traces(0.1), screen.at_traces(0.9))
        screen.press("Add seizure")
        expect(screen.find(".event span")).to_have_text(["True seizure"] * 2)
        screen.press("Mark the whole study as read")
        expect(screen.find(".spans li")).to_contain_text("Night desk")
        corrected, added = events_of(server, url)
        assert corrected["onset_s"] == pytest.approx(alarm["onset_s"] - 1)
        assert corrected["original"]["onset_s"] == alarm["onset_s"]
        assert after_restart["onset_s"] < added["onset_s"] < after_restart["end_s"]

        with page.expect_popup() as opened:
            screen.press("Report", "link")
        expect(opened.value.locator("body")).to_contain_text("2 confirmed seizures")
        expect(opened.value.locator("body")).to_contain_text("Right temporal onset")
        expect(opened.value.get_by_label("EEG at the onset")).to_have_count(2)
        opened.value.close()
        with zipfile.ZipFile(screen.download("Export")) as export:
            export.extractall(tmp_path / "export")

    first, second = (labels_of(run) for run in sorted((tmp_path / "export").rglob("*_eeg.?df")))
    assert [onset_s for onset_s, _ in first.seizures] == [pytest.approx(corrected["onset_s"])]
    assert [end_s - onset_s for onset_s, end_s in second.seizures] == [pytest.approx(8, abs=0.1)]
    assert first.unread == second.unread == ()
    done = cli("evaluate", tmp_path / "export", "--json")
    assert done.returncode == 0, done.stderr
    # The real seizure is found, and the one that was drawn on quiet EEG is not.
    result = json.loads(done.stdout)
    assert (result["seizures"], result["caught"]) == (2, 1)
