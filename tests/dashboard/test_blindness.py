"""The page never looks calm, or live, while it cannot see."""

import re
import shutil

import psutil
from playwright.sync_api import expect

from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, Server, part

REFUSED = ("ERR_CONNECTION", "WebSocket connection to", "ERR_EMPTY_RESPONSE")


def expect_live_traces(screen):
    expect(screen.find(".headline")).to_have_text("Monitoring")
    expect(screen.find(".veil")).to_be_hidden()


def expect_no_figures(place):
    for figure in ("dd.score", "dd.quality"):
        expect(place.locator(figure)).to_have_text("—")


def test_a_server_killed_mid_seizure_is_reported_and_then_caught_up_with(
    tmp_path, new_screen, stream
):
    with Server(tmp_path) as server:
        server.add_bed("Bed 1", lsl=stream(seizing=True).name)
        server.add_bed("Bed 2", lsl=stream().name)
        ward, bed = new_screen(server).open(), new_screen(server).open("bed", "Bed 2")
        ward.tolerated = bed.tolerated = REFUSED
        alarm = server.wait_alarm("Bed 1")
        ward.press("Acknowledge Seizure: Bed 1")
        expect(ward.alarm().get_by_text("Acknowledged")).to_be_visible()
        expect(ward.tile("Bed 2")).to_contain_text("Monitoring")
        expect_live_traces(bed)

        server.kill()
        for screen in (ward, bed):
            expect(screen.find("#lost")).to_be_visible()
            expect(screen.page).to_have_title(re.compile("^NO CONNECTION"))
            expect(screen.alarm()).to_contain_text("last known")
            screen.wait_tone("lost")
        expect(ward.find(".tile .headline")).to_have_text(["Seizure", "No data"])
        expect_no_figures(ward.tile("Bed 2"))
        expect_no_figures(bed.page)
        expect(bed.find(".veil")).to_contain_text("Not live")

        server.start()
        expect(ward.find("#lost")).to_be_hidden()
        expect(ward.find(".notice")).to_contain_text("had no contact from")
        expect(ward.alarm()).to_have_attribute("data-alarm", alarm["id"])
        expect(ward.alarm().get_by_text("Acknowledged")).to_be_visible()
        expect_live_traces(bed)
        ward.press("See the history", "link")
        expect(ward.find("[data-entry]").filter(has_text="Not monitored")).to_have_count(2)


def test_a_server_that_returns_with_another_history_says_so(tmp_path, new_screen):
    with Server(tmp_path) as server:
        server.add_bed("Bed 1", simulated=0, speed=50)
        alarm = server.wait_alarm("Bed 1")
        screen = new_screen(server).open("review", alarm["id"])
        screen.tolerated = (*REFUSED, "404")
        expect(screen.fact("Raised")).to_be_visible()
        server.stop()
        shutil.rmtree(server.data_dir)
        server.start()
        expect(screen.find("#notices")).to_contain_text("another history")
        expect(screen.fact("Raised")).to_be_hidden()


def test_saturation_is_urgent_but_is_not_called_a_seizure(server, screen, well):
    amplifier = Amplifier(unique_name())
    server.add_bed("Bed 1", lsl=amplifier.name)
    screen.open()
    amplifier.send(part(well, 0, 60))
    amplifier.send((100 * part(well, 60, 90)).clip(-200, 200))
    expect(screen.alarm("saturation")).to_contain_text("Amplifier saturated: possible seizure")
    expect(screen.tile("Bed 1")).to_have_attribute("data-tone", "high")
    expect(screen.find(".summary")).not_to_contain_text("in seizure")
    amplifier.send(part(well, 60, 120))
    expect(screen.tile("Bed 1")).to_contain_text("Saturation ended")


def test_a_frozen_server_is_reported_within_five_seconds(server, screen, stream):
    server.add_bed("Bed 1", lsl=stream().name)
    sockets = []
    screen.page.on("websocket", lambda socket: sockets.append(socket))
    screen.page.clock.install()
    screen.open("bed", "Bed 1")
    expect_live_traces(screen)
    # From here on, the page's time passes only when it is told to.
    screen.page.clock.pause_at(screen.page.evaluate("Date.now() / 1000") + 2)
    # The five seconds count from a heartbeat that comes after the pause.
    with sockets[0].expect_event("framereceived"):
        pass
    psutil.Process(server.process.pid).suspend()
    try:
        screen.page.wait_for_timeout(1000)
        screen.page.clock.run_for(5000)
        expect(screen.find("#lost")).to_be_visible()
        expect(screen.find(".veil")).to_contain_text("Not live")
        expect(screen.find(".traces")).to_have_css("filter", "grayscale(1)")
        expect_no_figures(screen.page)
        screen.wait_tone("lost")
    finally:
        psutil.Process(server.process.pid).resume()
    screen.page.clock.resume()
    screen.wait_live()
    expect_live_traces(screen)


def test_a_seizure_that_came_and_went_while_the_cable_was_cut_is_caught_up_with(
    screen, past_seizure
):
    cable = {"cut": False}

    def relay(socket):
        # A connection that was cut stays dead, and never closes.
        alive = [not cable["cut"]]

        def forward(text):
            alive[0] &= not cable["cut"]
            if alive[0]:
                socket.send(text)

        socket.connect_to_server().on_message(forward)

    screen.page.route_web_socket("**/v1/alarms/stream*", relay)
    screen.page.clock.install()
    screen.open()
    cable["cut"] = True
    alarm = past_seizure()
    screen.page.clock.fast_forward(4000)
    expect(screen.find("#lost")).to_be_visible()
    expect(screen.alarm()).to_have_count(0)
    cable["cut"] = False
    screen.page.clock.fast_forward(2000)
    expect(screen.alarm()).to_have_attribute("data-alarm", alarm["id"])
    screen.wait_live()
    screen.wait_tone("high")


def test_a_stream_that_stops_and_restarts_is_blind_in_between_and_keeps_its_seizure(
    server, new_screen, stream
):
    quiet, seizing = stream(), stream(seizing=True)
    server.add_bed("Bed 1", lsl=quiet.name)
    server.add_bed("Bed 2", lsl=seizing.name)
    ward, bed = new_screen().open(), new_screen().open("bed", "Bed 1")
    expect(ward.find(".tile .headline")).to_have_text(["Seizure", "Monitoring"])
    expect_live_traces(bed)

    quiet.stop()
    seizing.stop()
    expect(ward.alarm("signal_lost")).to_have_count(2)
    expect(ward.alarm().locator(".fault:visible")).to_have_text("Signal lost")
    expect(ward.tile("Bed 1")).to_contain_text("Signal lostNot detecting seizures")
    expect(ward.tile("Bed 2")).to_contain_text("SeizureSignal lost: not detecting")
    expect(ward.find(".summary")).to_contain_text("0 of 2 beds monitored")
    expect_no_figures(ward.tile("Bed 1"))
    expect(bed.find(".veil")).to_contain_text("Not live: Signal lost")

    stream(quiet.name)
    expect(ward.tile("Bed 1")).to_contain_text("Monitoring")
    expect(ward.alarm("signal_lost")).to_have_count(1)
    expect_live_traces(bed)


def test_warming_up_and_not_scoring_are_visible_over_moving_traces(server, screen, well):
    name = unique_name()
    amplifier = Amplifier(name)
    server.add_bed(name, lsl=name)
    screen.open("bed", name)

    def shown_while_sending(text, samples_uv):
        amplifier.send(samples_uv)
        screen.page.wait_for_timeout(250)
        return screen.find(".veil").is_visible() and text in screen.find(".veil").text_content()

    wait_for(lambda: shown_while_sending("Warming up: not detecting", part(well, 0, 1 / 64)))
    expect(screen.find("dd.score")).to_have_text("—")
    wait_for(lambda: shown_while_sending("Not scoring: not detecting", 0 * part(well, 0, 2)))
    expect(screen.find("dd.score")).to_have_text("—")
    expect(screen.find(".readout")).to_have_attribute("data-tone", "technical")


def test_traces_that_stop_coming_are_not_live_though_the_bed_is_scored(server, screen, stream):
    flowing = [True]

    def relay(socket):
        socket.connect_to_server().on_message(lambda text: flowing[0] and socket.send(text))

    screen.page.route_web_socket("**/signal?*", relay)
    server.add_bed("Bed 1", lsl=stream().name)
    screen.open("bed", "Bed 1")
    expect_live_traces(screen)
    flowing[0] = False
    expect(screen.find(".veil")).to_contain_text("Not live: waiting for traces")
    expect(screen.find(".headline")).to_have_text("Monitoring")


def test_a_page_whose_scripts_do_not_run_says_so(server, new_screen):
    screen = new_screen(java_script_enabled=False)
    screen.page.goto(server.url)
    expect(screen.find("#lost")).to_be_visible()
    expect(screen.find("#lost")).to_contain_text("Not monitoring")


def test_a_fault_in_the_page_itself_is_shown(screen):
    screen.tolerated = ("on purpose",)
    screen.open().page.evaluate("setTimeout(() => { throw new Error('on purpose'); })")
    expect(screen.find("#broken")).to_be_visible()
