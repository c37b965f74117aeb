"""The reader on a live bed, and its page of EEG."""

import re
import shutil
from datetime import datetime, timedelta
from importlib.resources import files

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import signal

from detector import load_model
from replay.patient import ELECTRODES
from tests.support.eeg import bipolar, seizure_span, write_edf
from tests.support.lsl import open_outlet, unique_name, wait_for
from tests.support.server import Amplifier, Server, part
from tests.support.studies import events_of, study_of

# How far below its label's middle a trace is, in rows, at some seconds into the page.
ROWS_DOWN = """([name, at_s]) => {
  const canvas = document.querySelector(".traces canvas");
  const label = document.querySelector(`[data-channel=${name}]`).getBoundingClientRect();
  const top = Math.round(label.top - canvas.getBoundingClientRect().top);
  const x = Math.floor((at_s / 10) * canvas.width);
  const { data } = canvas.getContext("2d").getImageData(x, top, 1, Math.round(label.height));
  const greens = data.filter((_, at) => at % 4 === 1);
  return (greens.indexOf(Math.max(...greens)) + 0.5) / label.height - 0.5;
}"""


def test_live_traces_show_both_sides_the_alarms_channels_and_the_trends(server, screen, stream):
    server.add_bed("Bed 1", lsl=stream(seizing=True).name)
    alarm = server.wait_alarm("Bed 1")
    screen.open().tile("Bed 1").click()

    expect(screen.find(".chain")).to_have_text(["Left", "Right", "Left", "Right", "Mid"])
    expect(screen.find("[data-side=left].label span")).to_have_text(
        ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"]
    )
    assert alarm["channels"]
    expect(screen.find("[data-involved]")).to_have_count(len(alarm["channels"]))
    for name in alarm["channels"]:
        expect(screen.find(f"[data-channel={name}]")).to_contain_text("◆")
        expect(screen.alarm()).to_contain_text(name, ignore_case=True)
    for side in ("left", "right"):
        screen.wait_drawn(".traces", side)
    screen.wait_drawn(".surface.score", "calm")
    screen.wait_drawn(".row:has-text('Events')", "seizure")

    def pictures(selector):
        return screen.find(f"{selector} canvas").evaluate_all("all => all.map(c => c.toDataURL())")

    left, right = pictures(".spectrum")
    assert left != right
    before = pictures(".traces")
    wait_for(lambda: pictures(".traces") != before)


def test_a_page_is_ten_seconds_with_negative_up_at_the_chosen_gain(screen, tmp_path):
    time_s = np.arange(20 * 256) / 256
    samples_uv = np.random.default_rng(0).normal(0, 5, (len(ELECTRODES), time_s.size))
    fz, cz = map([name.upper() for name in ELECTRODES].index, ("FZ", "CZ"))
    samples_uv[fz] = samples_uv[cz] + 5000 - 60 * np.sin(2 * np.pi * time_s)
    screen.open("upload").find("[type=file]").set_input_files(
        write_edf(tmp_path / "wave.edf", samples_uv)
    )
    expect(screen.find(".position")).to_have_text("0:00 – 0:10")
    screen.page.get_by_label("Low cut").select_option("0.1")

    def show_at(row_uv):
        screen.page.get_by_label("Gain").select_option(str(row_uv))
        # The last page stays on the screen until the server has sent the new one.
        wait_for(
            lambda: (
                [screen.page.evaluate(ROWS_DOWN, ["FZ-CZ", at_s]) for at_s in (7.25, 7.75)]
                == pytest.approx([-60 / row_uv, 60 / row_uv], abs=0.07)
            )
        )

    show_at(150)
    show_at(300)

    box = screen.find("[data-channel=FZ-CZ]").bounding_box()
    y = box["y"] + box["height"] / 2
    screen.drag((screen.at_traces(0.7)[0], y), (screen.at_traces(0.8)[0], y))
    expect(screen.find(".ruler")).to_have_text(re.compile(r"1.0\d s · 1.0 Hz · Fz-Cz 1[12]\d µV"))

    screen.page.reload()
    expect(screen.page.get_by_label("Gain")).to_have_value("300")
    screen.open("bed", "none")
    expect(screen.page.get_by_text("This bed is not being monitored")).to_be_visible()


def test_the_display_filters_match_scipy_in_any_blocks_and_recover_from_a_missing_sample(screen):
    samples = np.r_[0, np.random.default_rng(0).normal(0, 50, 999)]
    shown = screen.open().page.evaluate(
        """async (samples) => {
          const { channelFilter } = await import("/static/eeg/filters.js");
          const filter = channelFilter({ lowCutHz: 1, highCutHz: 35, notchHz: 50 }, 256);
          const blocks = [samples.slice(0, 7), samples.slice(7), [NaN], samples];
          return blocks.flatMap((block) => [...filter(new Float64Array(block))]);
        }""",
        (samples + 20_000).tolist(),
    )
    expected = samples
    for b, a in (
        signal.butter(1, 1, "high", fs=256),
        signal.butter(2, 35, fs=256),
        signal.iirnotch(50, 10.4, fs=256),
    ):
        expected = signal.lfilter(b, a, expected)
    np.testing.assert_allclose(shown, np.r_[expected, np.nan, expected], atol=0.2)


def test_a_replayed_files_marked_seizure_is_shown_beside_ours(tmp_path, new_screen, ill, seizure):
    path = write_edf(tmp_path / "sub-01_eeg.edf", ill)
    onset_s, end_s = map(int, seizure_span())
    labels = f"onset\tduration\teventType\n{onset_s}\t{end_s - onset_s}\tsz\n"
    (tmp_path / "sub-01_events.tsv").write_text(labels)
    with Server(tmp_path, path, "--no-browser", "--speed", 40, verb="demo") as server:
        screen = new_screen(server).open()
        screen.tolerated = ("ERR_CONNECTION", "WebSocket connection to")
        screen.wait_drawn(".sparkline", "marked")
        screen.find(".tile").click()
        expect(screen.find(".reader .tag:visible")).to_have_text("Replay")
        screen.wait_drawn(".row:has-text('Marked')", "marked")
        screen.wait_drawn(".row:has-text('Events')", "seizure")
        study = server.get("/v1/studies")["studies"][0]
        start = datetime.fromisoformat(study["start_time"])

        def clock(at_s):
            return f"{start + timedelta(seconds=study['utc_offset_s'] + at_s):%H:%M:%S}"

        # The replay loops, so the seizure may have come again. Only the last marks are listed.
        laps = (f"{clock(onset_s + lap * ill.shape[1] / 256)} – " for lap in range(100))
        expect(screen.fact("Marked")).to_contain_text(re.compile("|".join(laps)))
        expect(screen.find(".event strong").first).to_have_text(clock(seizure.onset_s))


def test_sensitivity_and_model_change_only_when_applied_and_on_every_screen(
    server, new_screen, stream
):
    shipped = files("models") / "pretrained" / "general.onnx"
    shutil.copy(shipped, server.data_dir / "models" / "own.onnx")
    server.add_bed("Bed 1", lsl=stream().name)
    screen, other = (new_screen().open("bed", "Bed 1") for _ in range(2))
    screen.page.get_by_label("Sensitivity").select_option("high")
    screen.page.get_by_label("Model").select_option("own")
    expect(screen.page.get_by_text("Not applied yet")).to_be_visible()
    assert server.bed("Bed 1")["sensitivity"] == "standard"
    screen.press("Apply")
    server.wait_bed("Bed 1", sensitivity="high", model="own")
    expect(other.page.get_by_label("Sensitivity")).to_have_value("high")
    expect(other.page.get_by_label("Model")).to_have_value("own")
    expect(screen.page.get_by_text("Not applied yet")).to_be_hidden()


def test_a_live_bed_is_frozen_rewound_and_marked_while_alarms_stay_in_sight(server, screen, stream):
    server.add_bed("Bed 1", lsl=stream().name)
    server.wait_bed("Bed 1", time_s=lambda time_s: time_s > 13)
    screen.open("bed", "Bed 1").wait_drawn(".traces", "left")
    screen.page.get_by_label("Montage").select_option("average")
    expect(screen.find("[data-channel=CZ-AVG]")).to_be_visible()
    screen.press("Freeze")
    expect(screen.find(".frozen")).to_contain_text("Not live")
    expect(screen.find(".position")).to_contain_text("–")
    place = screen.find(".position").inner_text()

    server.add_bed("Bed 2", lsl=stream(seizing=True).name)
    expect(screen.alarm()).to_be_in_viewport(ratio=1)
    screen.wait_drawn(".traces", "left")
    picture = screen.pixels(".traces", "left")
    screen.press("Mark event")
    expect(screen.find(".event")).to_contain_text("Bedside mark")
    (mark,) = events_of(server, study_of(server, "Bed 1"))
    assert mark["onset_s"] == mark["end_s"] > 13
    assert screen.find(".position").inner_text() == place
    assert screen.pixels(".traces", "left") == picture

    screen.page.keyboard.press("Home")
    expect(screen.find("[data-kind=unscored]")).to_have_text("Not scored")
    screen.press("Back to live")
    expect(screen.find(".frozen")).to_be_hidden()
    expect(screen.find(".veil")).to_be_hidden()


def test_a_new_patient_is_offered_after_a_gap_and_starts_afresh_on_every_screen(
    server, new_screen, ill, well
):
    amplifier = Amplifier(unique_name())
    server.add_bed("Bed 1", lsl=amplifier.name)
    amplifier.send(ill)
    old = server.wait_alarm("Bed 1", end_s=bool)["study"]
    ward, bed = new_screen().open(), new_screen().open("bed", "Bed 1")
    expect(bed.find(".event")).to_have_count(1)
    expect(ward.find(".offer")).to_be_hidden()
    amplifier.send(part(well, 0, 60), gap_s=1000)
    expect(bed.find(".offer")).to_be_visible()

    ward.press("New patient", "link")
    expect(ward.page.get_by_label("Label of the new study")).to_be_focused()
    ward.page.keyboard.type("Second night\n")
    for screen in (ward, bed):
        expect(screen.find(".who")).to_contain_text("Second night")
        expect(screen.find(".event")).to_have_count(0)
        expect(screen.find(".offer")).to_be_hidden()
        expect(screen.alarm().get_by_text("Previous patient")).to_be_visible()
    assert server.get(f"/v1/studies/{old}")["state"] == "done"


def test_a_wearable_shows_limited_coverage_with_its_sensitivity_and_can_still_go_blind(
    server, screen, well
):
    name, (_, _, _, central, *_) = unique_name(), load_model().card.montages
    outlet = open_outlet(name, central.channels)
    server.add_bed("Bed 1", lsl=name)
    assert outlet.wait_for_consumers(60)
    samples_uv = iter(np.array_split(bipolar(well)[[6, 10]].T.astype(np.float32), 240))

    def shown_while_sending(locator, gain=1):
        outlet.push_chunk(np.ascontiguousarray(gain * next(samples_uv)))
        screen.page.wait_for_timeout(100)
        return locator.is_visible()

    warning = f"caught {central.caught['standard']:.0%} of new patients' seizures"
    screen.open()
    wait_for(lambda: shown_while_sending(screen.tile("Bed 1").get_by_text("Monitoring")))
    expect(screen.tile("Bed 1").get_by_text(warning)).to_be_visible()
    screen.tile("Bed 1").click()
    expect(screen.find(".heading").get_by_text(warning)).to_be_visible()
    expect(screen.find(".heading .tag")).to_have_text("Limited coverage")
    wait_for(lambda: shown_while_sending(screen.alarm("too_few_channels"), gain=0))
