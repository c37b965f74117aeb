"""Make the pictures in docs/images from simulated patients: ``python -m scripts.screenshots``.

It needs the development install, and Chromium on PATH or in SEIZURE_DETECTOR_TEST_BROWSER.
"""

import os
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.eeg import write_edf
from tests.support.screen import Screen
from tests.support.server import Server
from tests.support.studies import add_study

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SIZE = (1440, 1020)
SPEED = 5
# Long enough for the tiles' trends to have something to show.
LEAD_S = 200


def picture_review(server: Server, screen: Screen) -> None:
    start = {"date": "01.03.26", "time": "22.30.00", "recording": "Startdate 01-MAR-2026 X X X"}
    night = write_edf(server.folder / "night.edf", duration_s=1800, header=start)
    url = add_study(server, night, name="simulated.edf", label="Simulated patient")
    screen.open("study", url.rpartition("/")[2])
    expect(screen.find(".band")).to_be_visible()
    screen.drag_handle("Onset", 0.1)
    screen.press("True seizure")
    screen.page.get_by_role("textbox", name="Note").fill("Rhythmic, and slowing")
    expect(screen.page.get_by_text("Note saved")).to_be_visible()
    screen.wait_drawn(".surface.score", "calm")
    screen.find(".brand").click()
    screen.page.screenshot(path=IMAGES / "review.png")


def picture_ward(server: Server, screen: Screen) -> None:
    for number in range(1, 4):
        server.add_bed(f"Bed {number}", simulated=number, speed=SPEED)
    server.wait_bed("Bed 3", time_s=lambda time_s: time_s > LEAD_S)
    server.add_bed("Bed 4", simulated=0)
    screen.open("bed", "Bed 4")
    alarm = server.wait_alarm("Bed 4")
    server.wait_bed("Bed 4", time_s=lambda time_s: time_s > alarm["alarm_s"] + 5)
    for other in server.alarms():
        if other["id"] != alarm["id"]:
            server.ask("POST", f"/v1/alarms/{other['id']}/ack")
    screen.page.wait_for_timeout(500)
    screen.page.screenshot(path=IMAGES / "dashboard.png", animations="disabled")
    screen.open()
    screen.page.wait_for_timeout(1500)
    screen.page.screenshot(path=IMAGES / "ward.png", animations="disabled")


def main() -> None:
    path = os.environ.get("SEIZURE_DETECTOR_TEST_BROWSER") or shutil.which("chromium")
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server, chromium(path) as app:
        screen = Screen(app, server, SIZE).open()
        screen.page.get_by_label("Your name").fill("Night desk")
        screen.find(".brand").click()
        picture_review(server, screen)
        picture_ward(server, screen)
        screen.close()


if __name__ == "__main__":
    main()
