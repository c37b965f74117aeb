"""Learn from review, as a nurse does it, on a patient whose seizures the general model misses."""

import re

import pytest
from playwright.sync_api import expect

from detector.model.file import load_model
from tests.support.learning import RATE_HZ, add_seizures, brief_seizures
from tests.support.lsl import unique_name, wait_for
from tests.support.server import PATIENCE_S, Amplifier, part
from tests.support.studies import add_study, events_of, study_of

MARKED = 6


@pytest.fixture(scope="module")
def case(data):
    return brief_seizures(data)


def test_from_review_to_use_to_undo_to_new_patient(server, new_screen, case):
    name = unique_name()
    amplifier = Amplifier(name, case.labels)
    server.add_bed(name, lsl=name)
    url = study_of(server, name)

    def send(start_s, stop_s):
        until_s = server.bed(name)["time_s"] + stop_s - start_s
        amplifier.send(part(case.samples_uv, start_s, stop_s))
        server.wait_bed(name, time_s=lambda time_s: time_s > until_s - 1)

    total_s = case.samples_uv.shape[1] // RATE_HZ
    for start_s in range(0, total_s, 200):
        send(start_s, min(start_s + 200, total_s))
    add_seizures(server, url, case.seizures[:MARKED])
    read = {"end_s": case.seizures[MARKED][0] - 30}
    server.ask("POST", f"{url}/reviewed", json=read)

    screen = new_screen().open("bed", name)
    screen.press("Learn from review")
    expect(screen.find(".learning progress")).to_be_visible()
    screen.page.reload()
    phone = new_screen(size=(390, 844)).open("bed", name)
    for one in (screen, phone):
        expect(one.find(".verdict")).to_contain_text("A better model", timeout=4000 * PATIENCE_S)
    (found,) = server.get(f"{url}/adaptations")["adaptations"]
    (figures,) = (one for one in found["comparisons"] if one["sensitivity"] == "standard")
    caught = [f"{figures[which]['caught']} of {MARKED}" for which in ("before", "adapted")]
    expect(screen.find(".learning tbody tr").first.locator("td")).to_have_text(caught)
    screen.wait_drawn("[data-model=adapted] .model", "seizure")
    assert phone.page.evaluate("document.querySelector('main').scrollWidth") <= 390
    assert not server.bed(name)["own_model"]

    # What it finds in the EEG that nobody has read are this patient's other seizures.
    known = {event["id"] for event in events_of(server, url)}
    phone.press("Review the new events")
    expect(phone.find(".eeg")).to_be_in_viewport()
    phone.find(".question").get_by_role("button", name="True seizure").click()
    (added,) = wait_for(lambda: [e for e in events_of(server, url) if e["id"] not in known])
    ((onset_s, end_s),) = (
        (a, b) for a, b in case.seizures[MARKED:] if a < added["end_s"] and b > added["onset_s"]
    )
    expect(screen.find(".learning .warnings")).to_contain_text("The review has changed")

    screen.press("Use")
    for one in (screen, phone):
        expect(one.find(".heading .tag.own")).to_have_text("Own model")
    send(onset_s - 60, end_s + 60)
    server.wait_alarm(name, model=found["model"])
    expect(phone.alarm().first).to_be_in_viewport()
    assert load_model(screen.download("Download model")).name == found["model"]

    screen.press("Undo")
    expect(phone.find(".tag.own")).to_have_count(0)
    assert not server.bed(name)["own_model"]
    phone.press("Use")
    expect(phone.open().tile(name).locator(".tag.own")).to_be_visible()

    screen.press("New patient", "link")
    screen.press("Start a new study")
    expect(screen.find(".learning")).to_be_attached()
    expect(phone.find(".tag.own")).to_have_count(0)
    send(0, 10)
    used = wait_for(lambda: server.get(study_of(server, name))["models"], PATIENCE_S)
    assert [use["name"] for use in used] == [load_model().name]
    expect(screen.find(".learning .own")).to_be_hidden()

    # Another patient can be given the file only past a warning.
    model = server.http.get(f"{url}/adaptations/{found['id']}/model.onnx").content
    (server.data_dir / "models" / f"{name}.onnx").write_bytes(model)
    screen.page.reload()
    screen.page.get_by_label("Model", exact=True).select_option(name)
    expect(screen.find("form .warnings").last).to_contain_text("made for one patient")
    assert server.bed(name)["model"] is None
    (server.data_dir / "models" / f"{name}.onnx").unlink()
    amplifier.close()


def test_a_refusal_is_said_plainly_and_offers_nothing(server, screen, recording):
    screen.open("study", add_study(server, recording).rpartition("/")[2])
    screen.press("Learn from review")
    expect(screen.find(".verdict")).to_contain_text(re.compile("Nothing has changed.*too little"))
    expect(screen.page.get_by_role("button", name="Use", exact=True)).to_be_hidden()
    screen.press("Dismiss")
    expect(screen.find(".verdict")).to_be_hidden()
