"""Scoring a recording from the page."""

import base64
import re

import numpy as np
from playwright.sync_api import expect

from replay.patient import ELECTRODES
from tests.support.eeg import labels_of, write_edf
from tests.support.lsl import wait_for
from tests.support.server import events_in

DROP = """(target, [name, data]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(data), (c) => c.charCodeAt(0))], name));
  const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  return target.dispatchEvent(drop);
}"""


def drop(screen, path):
    """Drop a file on the page, and say whether the browser would go on to open it."""
    data = base64.b64encode(path.read_bytes()).decode()
    return screen.find("main").evaluate(DROP, [path.name, data])


def clock(at_s):
    return f"{at_s // 60:.0f}:{at_s % 60:02.0f}"


def test_a_dropped_file_becomes_a_study_that_outlasts_a_reload_until_it_is_deleted(
    server, screen, ill, well, tmp_path
):
    samples_uv = np.hstack([ill, well, ill])
    path = write_edf(tmp_path / "night.edf", samples_uv)
    events = events_in(samples_uv)
    assert len(events) == 2
    held = []
    screen.page.route("**/v1/studies/*", lambda route: held.append(route), times=1)
    drop(screen.open("upload"), path)
    expect(screen.find(".progress")).to_contain_text("Scoring")
    expect(screen.page.get_by_role("progressbar")).to_be_visible()

    # Answering an alarm meanwhile loses nothing.
    screen.press("Ward", "link")
    wait_for(lambda: screen.page.wait_for_timeout(20) or held)[0].continue_()
    screen.press("Open it", "link")
    screen.page.reload()
    expect(screen.find(".summary")).to_contain_text("2 seizures detected")
    screen.wait_drawn(".surface.score", "calm")
    screen.wait_drawn(".row:has-text('Events')", "seizure")
    for button, event in reversed(list(zip(screen.find(".event").all(), events, strict=True))):
        button.click()
        expect(screen.find(".position")).to_contain_text(f"{clock(event.onset_s - 2)} –")
        expect(button).to_have_attribute("aria-current", "true")
        screen.wait_drawn(".traces", "involved")
    screen.find(".glass").click()
    expect(screen.find(".position")).to_have_text("2:55 – 3:05")

    assert screen.download("Events TSV").read_text("utf-8").count("\tsz\t") == 2
    copy = screen.download("Annotated EDF+").rename(tmp_path / "copy.edf")
    assert labels_of(copy).detected == tuple((event.onset_s, event.end_s) for event in events)

    screen.page.get_by_label("Label").fill("Night 1")
    screen.press("Studies", "link")
    row = screen.find("[data-study]").filter(has_text="Night 1")
    expect(row).to_contain_text(re.compile("night.edf.*6 min.*2 .2 to review"))
    study = row.get_attribute("data-study")
    row.click()
    screen.press("Delete study", "link")
    screen.press("Delete for good")
    expect(screen.find("h1")).to_have_text("Studies")
    assert server.http.get(f"/v1/studies/{study}").status_code == 404
    expect(screen.find("[data-alarm]")).to_have_count(0)


def test_a_file_that_cannot_be_scored_never_reads_as_no_seizure(screen, well, tmp_path):
    screen.tolerated = ("422",)
    labels = [f"Ch{number}" for number in range(len(ELECTRODES))]
    path = write_edf(tmp_path / "numbered.edf", well, labels)
    screen.open("upload").find("[type=file]").set_input_files(path)
    expect(screen.find(".refusal")).to_contain_text("NOT scored")
    expect(screen.find(".refusal")).to_contain_text("Ch1")
    expect(screen.find("main")).not_to_contain_text("No seizure")

    screen.page.get_by_text("Units and channel names").click()
    screen.page.get_by_label("Channels, in order").fill(", ".join(ELECTRODES))
    screen.press("Try again with the settings below")
    expect(screen.find(".summary")).to_contain_text("No seizure detected in 1 min 5")


def test_a_file_dropped_on_the_ward_does_not_replace_the_page(screen, tmp_path):
    (tmp_path / "notes.txt").write_text("notes")
    assert drop(screen.open(), tmp_path / "notes.txt") is False
