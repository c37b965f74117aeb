"""The ward view: adding, removing and finding beds."""

import re

from playwright.sync_api import expect

from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, part


def test_a_bed_is_added_from_a_discovered_stream_and_removed_on_every_screen(
    server, new_screen, well
):
    name = unique_name()
    amplifier = Amplifier(name)
    screen, other = new_screen().open(), new_screen().open()
    expect(screen.page.get_by_text("No bed is being monitored")).to_be_visible()
    screen.press("Add bed", "link")
    screen.page.get_by_role("radio", name=name).check()
    expect(screen.page.get_by_label("Bed name")).to_have_value(name)
    screen.page.get_by_label("Bed name").fill("Bed 7")
    screen.page.get_by_label("Sensitivity").select_option("high")
    screen.page.get_by_text("Units and channel names").click()
    screen.page.get_by_label("Channel map").fill("Ch1")
    screen.press("Start monitoring")
    expect(screen.find(".problem")).to_contain_text("label=name")
    screen.page.get_by_label("Channel map").fill("")
    screen.tolerated = ("422",)
    screen.page.get_by_label("True rate (Hz)").fill("1")
    screen.press("Start monitoring")
    expect(screen.find(".problem")).to_contain_text("rate")
    screen.page.get_by_label("True rate (Hz)").fill("")
    screen.press("Start monitoring")
    expect(other.tile("Bed 7")).to_be_visible()
    amplifier.send(part(well, 0, 60))
    bed = server.wait_bed("Bed 7", time_s=60)
    assert (bed["source_name"], bed["sensitivity"]) == (name, "high")
    other.wait_drawn(".sparkline", "calm")
    expect(other.tile("Bed 7").get_by_text("Simulated")).to_be_hidden()

    other.open("review")
    screen.press("Remove Bed 7", "link")
    screen.press("Keep it", "link")
    screen.press("Remove Bed 7", "link")
    assert server.bed("Bed 7")
    screen.press("Stop monitoring and remove")
    expect(other.find(".notice")).to_contain_text("no longer monitored: Bed 7")
    expect(screen.page.get_by_text("No bed is being monitored")).to_be_visible()


def test_a_bed_is_added_from_a_file_and_a_bad_file_or_name_is_refused(server, screen, recording):
    screen.tolerated = ("422", "409")
    server.add_bed("night", simulated=1)
    screen.open("add").page.get_by_role("radio", name="Recording").check()
    chooser = screen.page.get_by_label("Recording file")
    chooser.set_input_files({"name": "a.edf", "mimeType": "text/plain", "buffer": b"x" * 999})
    screen.press("Start monitoring")
    expect(screen.find(".problem")).to_contain_text("EDF")
    chooser.set_input_files(recording)
    screen.press("Start monitoring")
    expect(screen.find(".problem")).to_contain_text("Choose another name")
    screen.page.get_by_label("Bed name").fill("Replayed")
    screen.page.get_by_label("Speed").select_option("20")
    screen.press("Start monitoring")
    expect(screen.tile("Replayed").get_by_text("Replay", exact=True)).to_be_visible()
    expect(screen.alarm().filter(has_text="Replayed")).to_be_visible()
    assert server.bed("Replayed")["source_name"] == "night.edf"


def test_a_simulated_patient_is_marked_as_such_everywhere(server, screen):
    screen.open("add").page.get_by_role("radio", name="Simulated patient").check()
    screen.page.get_by_label("Bed name").fill("Made up")
    screen.press("Start monitoring")
    expect(screen.tile("Made up").get_by_text("Simulated")).to_be_visible()

    name = unique_name()
    server.add_bed(name, simulated=0, speed=30)
    alarm = server.wait_alarm(name)
    expect(screen.find(f"[data-alarm='{alarm['id']}']").get_by_text("Simulated")).to_be_visible()
    for view in (("bed", name), ("history", name), ("review", alarm["id"])):
        screen.open(*view)
        expect(screen.find("main .tag").get_by_text("Simulated").first).to_be_visible()


def test_a_hundred_beds_need_one_socket_and_keep_trouble_in_sight(server, screen, stream, upload):
    for number in range(1, 100):
        server.add_bed(f"Bed {number}", upload=upload, speed=0.1)
    screen.open()
    expect(screen.find(".tile")).to_have_count(99)
    assert screen.find(".tile .name").all_inner_texts()[8:11] == ["Bed 9", "Bed 10", "Bed 11"]

    def fetched():
        screen.page.wait_for_timeout(50)
        return {url for url in screen.urls if "/v1/trends/" in url}

    wait_for(lambda: len(fetched()) >= 18)
    focused = screen.find("[data-bed='Bed 2'] .name")
    focused.focus()
    server.add_bed("Bed 100", lsl=stream(seizing=True).name)
    for number in range(1, 7):
        server.add_bed(f"Unplugged {number}", lsl=unique_name())
    expect(screen.find(".tile").first).to_contain_text(re.compile("Bed 100.*Seizure"))
    expect(screen.find(".tile").first).to_be_in_viewport(ratio=1)
    expect(focused).to_be_focused()
    assert len(fetched()) < 50
    assert not [url for url in screen.urls if "/signal?" in url]

    expect(screen.alarm("signal_lost")).to_have_count(6)
    expect(screen.alarm()).to_be_in_viewport(ratio=1)
    expect(screen.find("#alarm-summary")).to_contain_text("1 seizure")
    screen.find("#alarm-summary button").click()
    expect(screen.find("[data-kind=signal_lost][data-unseen]")).to_have_count(0)
    expect(screen.alarm().get_by_role("button")).to_be_visible()


def test_a_search_hides_no_bed_that_is_in_trouble(server, screen, past_seizure):
    for number in range(1, 8):
        alarm = past_seizure(f"Room {number}")
        if number > 1:
            server.ask("POST", f"/v1/alarms/{alarm['id']}/ack")
    screen.open().page.get_by_label("Find a bed").fill("room 5")
    expect(screen.find(".tile .name")).to_have_text(["Room 1", "Room 5"])
    expect(screen.find(".summary")).to_contain_text("5 hidden by the search")
