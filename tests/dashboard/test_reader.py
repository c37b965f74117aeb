"""Reading and correcting a file's study: its clock, keys, montages, trends and events."""

import base64
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from replay.patient import ELECTRODES
from tests.support.eeg import write_edf
from tests.support.lsl import wait_for
from tests.support.studies import add_study, events_of, spans

# Two minutes before midnight, so that the study has two dates.
START = {"date": "01.03.26", "time": "23.58.00"}


@pytest.fixture(scope="module")
def night(tmp_path_factory, ill, well):
    samples_uv = np.hstack([ill, well, ill])
    beat_uv = 900.0 * (np.arange(samples_uv.shape[1]) % 200 < 8)
    path = tmp_path_factory.mktemp("night") / "night.edf"
    return write_edf(path, np.vstack([samples_uv, beat_uv]), [*ELECTRODES, "ECG"], header=START)


@pytest.fixture(scope="module")
def unchanged(shared_server, night):
    """The address of a study that no test changes."""
    return add_study(shared_server, night, name="night.edf")


def open_study(screen, url):
    screen.open("study", url.rpartition("/")[2])
    expect(screen.find(".position")).to_contain_text("–")
    return screen.find(".position"), screen.page.keyboard


def test_times_are_the_files_own_in_any_screens_zone_and_keys_need_no_click(new_screen, unchanged):
    screen = new_screen(timezone_id="Asia/Kolkata")
    position, keys = open_study(screen, unchanged)
    keys.press("Home")
    expect(position).to_have_text("23:58:00 – 23:58:10")
    screen.go_to("0:01:30")
    expect(screen.find(".place")).to_have_text("00:01:30 – 00:01:402026-03-02")
    screen.page.get_by_label("Page", exact=True).select_option("60")
    keys.press("PageUp")
    expect(position).to_have_text("00:00:30 – 00:01:30")
    for text, refusal in (("12:00", "runs from 2026-03-01 23:58:00"), ("soon", "Write the time")):
        screen.page.get_by_label("Go to").fill(text)
        keys.press("Enter")
        expect(screen.find(".pager .problem")).to_contain_text(refusal)
    keys.press("Escape")
    keys.press("Space")
    expect(position).to_have_text("00:03:00 – 00:04:00")
    expect(screen.find(".play")).to_have_text("Play")


def test_each_montage_has_its_own_rows_and_the_ecg_once(screen, unchanged):
    open_study(screen, unchanged)
    for montage, first, rows in (
        ("transverse", "F7-Fp1", 18),
        ("average", "Fp1-AVG", 19),
        ("recorded", ELECTRODES[0], 19),
        ("longitudinal", "Fp1-F7", 18),
    ):
        screen.page.get_by_label("Montage").select_option(montage)
        expect(screen.find(".label span").first).to_have_text(first, ignore_case=True)
        expect(screen.find(".label")).to_have_count(rows + 1)
        expect(screen.find(".label[data-side=ecg] span")).to_have_text("ECG")
        screen.wait_drawn(".traces", "ecg")


@pytest.mark.parametrize("channels", [["F7-T7"], ["C3-A2", "C4-A1", "FPZ-CZ"]], ids=len)
def test_a_few_channels_get_only_their_own_rows_in_their_sides_colours(screen, unchanged, channels):
    def keep_few(route):
        traces, count = route.fetch().json(), len(channels)
        data = base64.b64decode(traces["data"])
        few = base64.b64encode(data[: len(data) // len(traces["channels"]) * count]).decode()
        route.fulfill(json={**traces, "channels": channels, "data": few, "ecg_row": None})

    screen.page.route("**/traces?*", keep_few)
    open_study(screen, unchanged)
    expect(screen.find(".label span")).to_have_text(channels, ignore_case=True)
    for name, side in zip(channels, ("left", "right", "middle"), strict=False):
        expect(screen.find(f"[data-channel={name}]")).to_have_attribute("data-side", side)
        screen.wait_drawn(".traces", side)


def test_the_trends_zoom_and_pan_and_a_click_goes_to_the_eeg(screen, unchanged):
    position, keys = open_study(screen, unchanged)
    for row, colour in (("score", "seizure"), ("aeeg", "right"), ("rhythm", "left")):
        screen.wait_drawn(f".surface.{row}", colour)
    assert screen.pixels(".asymmetry", "left") + screen.pixels(".asymmetry", "right") > 20
    keys.press("Home")
    expect(position).to_have_text("23:58:00 – 23:58:10")
    keys.press("+")
    keys.press("+")
    expect(screen.page.get_by_label("Length of the trend")).to_have_value("120")
    screen.find(".glass").click()
    expect(position).to_have_text("23:58:55 – 23:59:05")
    screen.press("Trends after")
    screen.find(".glass").click()
    expect(position).to_have_text("23:59:55 – 00:00:05")


def test_unscored_time_is_hatched_and_has_no_calm_score(server, screen, well, tmp_path):
    samples_uv = np.hstack([well, 0 * well, well])
    open_study(screen, add_study(server, write_edf(tmp_path / "unplugged.edf", samples_uv)))
    screen.wait_drawn(".surface.score", "calm")
    assert screen.pixels(".surface.score", "calm", across=(0.36, 0.64)) == 0
    assert screen.pixels(".surface.score", "edge", across=(0.36, 0.64)) > 500
    assert screen.pixels(".surface.score", "edge", across=(0.2, 0.3)) == 0
    screen.find(".glass").click()
    expect(screen.find(".band")).to_have_text("Not scored")


def test_events_are_judged_moved_by_mouse_touch_and_keys_added_and_read(server, new_screen, night):
    url = add_study(server, night)
    first, second = events_of(server, url)
    start_s = int(first["onset_s"]) - 2
    screen = new_screen(has_touch=True)
    screen.open().page.get_by_label("Your name").fill("Desk 2")
    position, keys = open_study(screen, url)

    def expect_onset(at_s):
        shown = screen.page.get_by_label("Onset", exact=True)
        expect(shown).to_have_value(f"23:58:{at_s:04.1f}")
        assert events_of(server, url)[0]["onset_s"] == pytest.approx(at_s)

    screen.drag_handle("Onset", 0.1)
    expect_onset(start_s + 1)
    touch = screen.page.context.new_cdp_session(screen.page)
    for kind, places in (("Start", [0.1]), ("Move", [0.3]), ("Move", [0.4]), ("End", [])):
        points = [dict(zip("xy", screen.at_traces(across), strict=True)) for across in places]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect_onset(start_s + 4)
    screen.page.get_by_role("slider", name="Onset").press("ArrowRight")
    expect_onset(start_s + 4.5)
    expect(position).to_contain_text(f"23:58:{start_s:02} –")
    screen.page.get_by_label("Onset", exact=True).fill("23:58:01.5")
    keys.press("Enter")
    expect(screen.find(".edits li").last).to_contain_text(re.compile("Desk 2.*onset 23:58:01.5"))
    expect(screen.fact("Detector")).to_contain_text(f"23:58:{first['onset_s']:02.0f} –")
    screen.press("Restore the detector's times")
    expect_onset(first["onset_s"])

    for key in "ynx":
        keys.press(key)
    expect(screen.find(".event span")).to_have_text(["True seizure", "False alarm"])
    expect(screen.page.get_by_role("button", name="Next unreviewed")).to_be_disabled()

    screen.go_to("00:01:00")
    expect(position).to_have_text("00:01:00 – 00:01:10")
    screen.drag(screen.at_traces(0.2), screen.at_traces(0.9))
    keys.press("s")
    expect(screen.find(".event")).to_have_count(3)
    assert spans(events_of(server, url))[1] == pytest.approx((182, 189), abs=0.05)
    screen.press("Delete this event")
    expect(screen.find(".event")).to_have_count(2)
    assert spans(events_of(server, url)) == spans([first, second])

    keys.press("PageDown")
    screen.press("Mark 00:01:00 – 00:01:20 as read")
    expect(screen.find(".spans li")).to_contain_text("00:01:00 – 00:01:20Desk 2")
    assert spans(server.get(f"{url}/reviewed")["reviewed"]) == [(180, 200)]
    screen.press("Take back")
    wait_for(lambda: server.get(url)["reviewed_s"] == 0)
