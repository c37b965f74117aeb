"""How alarms look and sound."""

import re

from playwright.sync_api import expect

from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, part

RED, DARK_RED, YELLOW = "rgb(196, 22, 28)", "rgb(42, 18, 21)", "rgb(255, 210, 63)"
ANIMATIONS = """document.getAnimations().map((animation) => ({
  ms: animation.effect.getTiming().duration,
  start: animation.startTime,
  width: animation.effect.target.offsetWidth,
}))"""
CLICK_EACH_NEW_ALARM = """new MutationObserver((changes) => {
  for (const row of changes.flatMap((change) => [...change.addedNodes])) {
    row.querySelector(".acknowledge").dispatchEvent(new MouseEvent("click", { detail: 1 }));
  }
}).observe(document.querySelector("#alarms"), { childList: true })"""


def test_a_seizure_alarms_on_every_screen_and_one_acknowledgement_quiets_all(
    server, new_screen, stream
):
    station, bedside = new_screen().open(), new_screen().open("upload")
    server.add_bed("Bed 1", lsl=stream().name)
    server.add_bed("Bed 2", lsl=stream(seizing=True).name)

    for screen in (station, bedside):
        expect(screen.alarm()).to_contain_text(re.compile("!!!SeizureBed 2"))
        expect(screen.alarm()).to_have_css("background-color", RED)
        expect(screen.page).to_have_title(re.compile("^Seizure: Bed 2"))
        screen.wait_tone("high")
    expect(station.find(".tile .name")).to_have_text(["Bed 2", "Bed 1"])
    expect(station.find(".tile .headline")).to_have_text(["Seizure", "Monitoring"])
    expect(station.tile("Bed 2").locator(".burden")).to_have_text([re.compile(r"^[1-9]\d* s")] * 2)

    # Only the two small marks blink, in step, at no more than 2 Hz.
    wait_for(lambda: [mark["start"] for mark in station.page.evaluate(ANIMATIONS)] == [0, 0])
    assert all(
        mark["ms"] >= 500 and mark["width"] < 80 for mark in station.page.evaluate(ANIMATIONS)
    )

    bedside.press("Acknowledge Seizure: Bed 2")
    for screen in (station, bedside):
        expect(screen.alarm().get_by_text("Acknowledged")).to_be_visible()
        screen.wait_tone(None)
    expect(station.tile("Bed 2").locator(".headline")).to_have_text("Seizure")
    assert station.page.evaluate(ANIMATIONS) == []


def test_a_seizure_that_has_ended_stays_until_it_is_acknowledged(screen, past_seizure):
    alarm = past_seizure()
    screen.open()
    expect(screen.alarm()).to_contain_text(re.compile("Seizure ended.*Replay.*ended after"))
    expect(screen.alarm()).to_have_css("background-color", DARK_RED)
    expect(screen.tile(alarm["bed"]).locator(".headline")).to_have_text("Seizure ended")
    screen.alarm().get_by_role("button").click()
    expect(screen.alarm()).to_have_count(0)
    expect(screen.tile(alarm["bed"])).to_contain_text("Recording endedNot detecting seizures")


def test_a_click_acknowledges_no_alarm_that_has_just_moved_under_it(server, screen, past_seizure):
    screen.open().page.evaluate(CLICK_EACH_NEW_ALARM)
    past_seizure()
    past_seizure()
    expect(screen.alarm()).to_have_count(2)
    screen.find(".brand").click()
    expect(screen.find("#sound-blocked")).to_be_hidden()
    expect(screen.find("[aria-disabled]")).to_have_count(0)
    first, second = (row.get_attribute("data-alarm") for row in screen.alarm().all())
    screen.alarm().first.get_by_role("button").click()
    expect(screen.alarm()).to_have_count(1)
    screen.page.mouse.down(click_count=2)
    screen.page.mouse.up(click_count=2)
    screen.page.evaluate("fetch('/healthz').then(() => {})")
    assert [url.split("/")[-2] for url in screen.urls if url.endswith("/ack")] == [first]
    assert server.get(f"/v1/alarms/{second}")["acknowledged_time"] is None


def test_a_seizure_past_five_minutes_sounds_again(server, screen, ill, seizure):
    name = unique_name()
    amplifier = Amplifier(name)
    server.add_bed(name, lsl=name)
    amplifier.send(part(ill, 0, seizure.alarm_s + 2))
    screen.open().press(f"Acknowledge Seizure: {name}")
    expect(screen.alarm().get_by_text("Acknowledged")).to_be_visible()
    amplifier.send(part(ill, 0, 1), gap_s=300)
    expect(screen.find("[data-alarm]").first).to_contain_text("Seizure over 5 min")
    expect(screen.tile(name).locator(".headline")).to_have_text("Seizure over 5 min")
    screen.wait_tone("high")


def test_a_fault_is_yellow_names_its_electrode_and_has_its_own_tone(server, screen, stream):
    server.add_bed("Bed 1", lsl=stream(flat_row=0).name)
    (electrode,) = server.wait_alarm("Bed 1", "bad_electrodes")["channels"]
    screen.open("bed", "Bed 1")
    expect(screen.alarm("bad_electrodes")).to_contain_text(f"{electrode} (flat)")
    expect(screen.alarm("bad_electrodes")).to_have_css("background-color", YELLOW)
    screen.wait_tone("technical")
    pairs = [name for name in server.bed("Bed 1")["channels"] if electrode in name.split("-")]
    expect(screen.find("[data-fault=flat]")).to_have_count(len(pairs))
    for pair in pairs:
        expect(screen.find(f"[data-channel={pair}]")).to_contain_text("flat")
    expect(screen.find(".quality")).to_have_text(f"{1 - len(pairs) / 18:.0%}")


def test_blocked_sound_is_shown_and_a_waiting_alarm_is_heard_once_it_is_allowed(
    server, screen, past_seizure
):
    past_seizure()
    # Playwright's own looks at a page count as a touch, so the tone must be due before any.
    with screen.page.expect_console_message(lambda line: line.text == "tone"):
        screen.page.goto(server.url)
    expect(screen.find("#sound-blocked")).to_be_visible()
    screen.press("Turn sound on")
    expect(screen.find("#sound-blocked")).to_be_hidden()
    screen.wait_audible()


def test_the_audio_pause_counts_down_ends_by_itself_and_yields_to_a_new_seizure(
    screen, past_seizure
):
    past_seizure()
    screen.open().wait_tone("high")
    pause = screen.find("#pause")

    def pass_time(seconds):
        screen.page.evaluate(
            "(ms) => { const { now } = Date; Date.now = () => now() + ms; }", seconds * 1000
        )

    pause.click()
    expect(pause).to_have_text(re.compile(r"Audio paused (2:00|1:\d\d)"))
    assert screen.tones() == []
    expect(screen.alarm()).to_have_css("background-color", DARK_RED)
    pass_time(61)
    expect(pause).to_have_text(re.compile(r"Audio paused 0:\d\d"))
    assert screen.tones() == []
    pass_time(59)
    # On a busy machine, only the page's own timer is sure to come after its next look at the clock.
    screen.page.evaluate("new Promise((done) => setTimeout(done, 600))")
    assert screen.tones() == ["high"]

    pause.click()
    screen.wait_tone(None)
    past_seizure()
    expect(screen.alarm()).to_have_count(2)
    assert screen.tones() == ["high"]
    expect(pause).to_have_text("Pause audio 2 min")


def test_an_alarm_of_a_later_server_is_shown_by_its_priority_and_detail(screen, past_seizure):
    past_seizure()

    def relay(socket):
        upstream = socket.connect_to_server()
        upstream.on_message(
            lambda text: socket.send(text.replace('"kind":"seizure"', '"kind":"burst_suppression"'))
        )
        socket.send('{"type": "novelty"}')

    screen.page.route_web_socket("**/v1/alarms/stream*", relay)
    screen.open()
    expect(screen.alarm("burst_suppression")).to_contain_text("Burst suppression")
    expect(screen.alarm("burst_suppression")).to_have_css("background-color", DARK_RED)


def test_an_alarm_from_before_studies_is_not_put_down_to_a_previous_patient(screen, past_seizure):
    alarm = past_seizure()

    def relay(socket):
        # An upgrade gives each old clip a study with its alarm's id.
        old, new = (f'"study":"{alarm[key]}","study_onset_s"' for key in ("study", "id"))
        socket.connect_to_server().on_message(lambda text: socket.send(text.replace(old, new)))

    screen.page.route_web_socket("**/v1/alarms/stream*", relay)
    screen.open()
    expect(screen.tile(alarm["bed"])).to_contain_text("Seizure ended")
    assert "previous patient" not in screen.alarm().inner_text().lower()


def test_a_beds_alarms_share_a_row_and_each_is_acknowledged_in_the_screens_name(
    server, screen, past_seizure
):
    name = unique_name()
    for _ in range(2):
        first = past_seizure(name)
        server.remove_bed(name)
    past_seizure()
    screen.open().page.get_by_label("Your name").fill("Desk\u00a02")
    screen.page.reload()
    rows = screen.find("[data-alarm]:visible")
    expect(screen.alarm()).to_have_count(3)
    expect(rows).to_have_count(2)
    expect(rows.filter(has_text=name)).to_contain_text("Also: Seizure ended")
    screen.press("+1 more")
    expect(rows).to_have_count(3)
    screen.find(f"[data-alarm='{first['id']}'] .acknowledge").click()
    server.wait_alarm(name, id=first["id"], acknowledged_by="Desk 2")
    screen.open("review", first["id"])
    expect(screen.fact("Seen")).to_contain_text("by Desk 2")


def test_high_burden_and_the_reminder_of_a_lost_signal_are_named_and_sound(screen, stream, server):
    swap = {"seizure": "high_burden", "signal_lost": "signal_still_lost"}

    def rename(text):
        return re.sub(
            r'"kind":"(\w+)"', lambda kind: f'"kind":"{swap.get(kind[1], kind[1])}"', text
        )

    def relay(socket):
        socket.connect_to_server().on_message(lambda text: socket.send(rename(text)))

    screen.page.route_web_socket("**/v1/alarms/stream*", relay)
    screen.open()
    server.add_bed("Bed 1", lsl=stream(seizing=True).name)
    server.add_bed("Bed 2", lsl=unique_name())
    expect(screen.tile("Bed 1")).to_contain_text(
        re.compile("High seizure burden.* in the last hour")
    )
    expect(screen.find(".summary")).not_to_contain_text("in seizure")
    screen.wait_tone("high")
    screen.press("Acknowledge High seizure burden: Bed 1")
    reminder = screen.alarm("signal_still_lost")
    expect(reminder).to_contain_text("The amplifier cannot be found")
    screen.wait_tone("technical")
    reminder.get_by_role("link", name="Details").click()
    technical = screen.fact("Message").locator("details")
    expect(technical).to_contain_text("no stream found")
    expect(technical).not_to_have_attribute("open", "")
    assert "no stream found" not in screen.find("body").inner_text()
