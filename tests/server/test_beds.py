"""A bed never looks calm while it is blind."""

import base64
from urllib.parse import quote

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from detector.model.file import SHIPPED_MODEL, load_model
from detector.sources.derivations import DOUBLE_BANANA
from tests.support.eeg import ELECTRODES, bipolar, seizure_span, simulate
from tests.support.lsl import unique_name, wait_for
from tests.support.server import Amplifier, events_in, microvolts, part


def test_a_live_alarm_is_the_engines_and_counts_towards_the_burden(server, name, amplifier, ill):
    (event,) = events_in(ill)
    amplifier.send(ill)
    bed = server.wait_bed(name, time_s=120)
    alarm = server.wait_alarm(name, end_s=bool)
    assert [alarm[key] for key in ("onset_s", "alarm_s", "end_s", "confidence", "channels")] == [
        *(event.onset_s, event.alarm_s, event.end_s),
        pytest.approx(event.confidence, abs=1e-4),
        list(event.channels),
    ]
    assert not bed["in_seizure"]
    assert bed["burden_1h"] == {"seizure_s": event.end_s - event.onset_s, "scored_s": 116}


def test_a_stream_may_appear_late_vanish_and_return_with_another_rate_and_channels(
    server, name, well
):
    assert server.add_bed(name, lsl=name)["state"] == "connecting"
    absent = server.wait_alarm(name, "signal_lost", detail=lambda text: "--lsl-peer" in text)
    amplifier = Amplifier(name)
    amplifier.send(part(well, 0, 20))
    server.wait_bed(name, time_s=20, rate_hz=256)
    amplifier.close()
    server.wait_alarm(name, "signal_lost", id=lambda other: other != absent["id"])
    assert server.wait_bed(name, state="signal_lost")["score"] is None

    samples_uv = bipolar(simulate(70, rate_hz=500))[:16]
    amplifier = Amplifier(name, DOUBLE_BANANA[:16], 500)
    amplifier.send(samples_uv)
    assert server.wait_alarm(name)["onset_s"] > 20
    bed = server.wait_bed(name, rate_hz=500, channels=list(DOUBLE_BANANA[:16]))
    assert "FZ-CZ" in " ".join(bed["warnings"])


def test_losing_the_signal_does_not_end_a_seizure_alarm(server, name, amplifier, ill):
    (event,) = events_in(ill)
    amplifier.send(part(ill, 0, event.alarm_s + 1))
    alarm = server.wait_alarm(name)
    amplifier.close()
    lost = server.wait_alarm(name, "signal_lost", alarm_s=lambda at_s: at_s > event.alarm_s)
    assert server.get(f"/v1/alarms/{alarm['id']}")["end_s"] is None
    assert server.bed(name)["in_seizure"]

    again = Amplifier(name)
    again.send(part(ill, event.alarm_s + 1, 120))
    server.wait_alarm(name, "signal_lost", id=lost["id"], end_time=bool)
    server.wait_alarm(name, end_s=bool)
    assert len(server.alarms(name, "seizure")) == 1


def test_a_seizure_after_a_long_gap_is_not_hidden_under_the_old_alarm(server, name, amplifier, ill):
    amplifier.send(part(ill, 0, 56))
    server.wait_alarm(name)
    amplifier.send(part(ill, 10, 56), gap_s=120)
    wait_for(lambda: len(server.alarms(name, "seizure")) == 2)
    assert [alarm["end_s"] is None for alarm in server.alarms(name, "seizure")] == [False, True]


def test_dropped_samples_are_counted_and_time_stays_true(server, name, amplifier, well):
    amplifier.send(part(well, 0, 10))
    amplifier.send(part(well, 12, 30), gap_s=2)
    server.wait_alarm(name, "samples_dropped")
    bed = server.wait_bed(name, time_s=lambda time_s: abs(time_s - 30) < 0.1)
    assert bed["dropped_samples"] == pytest.approx(512, abs=26)


def test_bad_electrodes_are_named_and_a_further_one_sounds_again(server, name, amplifier, well):
    samples_uv = part(well, 0, 60)
    samples_uv[ELECTRODES.index("O1"), : 40 * 256] = 0
    samples_uv[ELECTRODES.index("F8"), 20 * 256 : 40 * 256] = np.tile(
        np.repeat([3e3, -3e3], 128), 20
    )
    with server.listen() as client:
        client.until("snapshot")
        amplifier.send(samples_uv)
        first = client.until("alarm.raised", bed=name, kind="bad_electrodes")["alarm"]
        second = client.until("alarm.raised", bed=name, kind="bad_electrodes")["alarm"]
        client.until("alarm.ended", id=second["id"])
    assert first["channels"] == ["O1"]
    assert second["detail"] == "Check O1 (flat), F8 (railing)."


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_bed_with_too_few_channels_is_not_scoring_until_they_return(
    server, name, amplifier, well, value
):
    samples_uv = part(well, 0, 20)
    samples_uv[2:] = value

    def blind():
        amplifier.send(part(samples_uv, 0, 4))
        return (bed := server.bed(name))["state"] == "not_scoring" and bed

    bed = wait_for(blind)
    assert bed["score"] is None
    assert bed["quality"] < 0.2
    amplifier.send(samples_uv)
    alarm = server.wait_alarm(name, "too_few_channels")
    amplifier.send(part(well, 0, 20))
    server.wait_alarm(name, "too_few_channels", id=alarm["id"], end_time=bool)


def test_samples_that_are_old_on_arrival_raise_falling_behind(server, name, amplifier, well):
    amplifier.stamp -= 40
    amplifier.send(part(well, 0, 4))

    def behind():
        amplifier.send(well[:, :1])
        return server.alarms(name, "falling_behind")

    wait_for(behind)
    assert server.bed(name)["lag_s"] > 3


def test_only_a_seizure_past_five_minutes_escalates(server, name, amplifier, ill):
    (event,) = events_in(ill)
    fit = part(ill, event.alarm_s - 2, event.alarm_s + 8)
    # Exact copies would be taken for a stuck amplifier.
    fits = [fit * (1 + number / 1000) for number in range(1, 33)]
    amplifier.send(np.hstack([part(ill, 0, event.alarm_s + 8), *fits[:22]]))
    seizure = server.wait_alarm(name)
    server.wait_bed(name, time_s=event.alarm_s + 228)
    server.ask("POST", f"/v1/alarms/{seizure['id']}/ack")
    assert not server.alarms(name, "prolonged_seizure")

    amplifier.send(np.hstack(fits[22:]))
    prolonged = server.wait_alarm(name, "prolonged_seizure")
    assert (prolonged["priority"], prolonged["acknowledged_time"]) == ("high", None)
    assert 300 <= prolonged["alarm_s"] - seizure["onset_s"] < 310
    assert server.bed(name)["burden_5min"]["seizure_s"] > 200
    amplifier.send(part(ill, 65, 120))
    server.wait_alarm(name, "prolonged_seizure", end_s=bool)


def test_an_unlabelled_stream_asks_for_channels_and_the_request_can_settle_it(server, name, ill):
    amplifier = Amplifier(name, [None] * len(ELECTRODES), unit="")
    server.add_bed(name, lsl=name)
    server.wait_bed(name, detail=lambda text: "--channels" in text)
    assert name in [stream["name"] for stream in server.get("/v1/streams")["streams"]]
    server.remove_bed(name)
    amplifier.close()

    amplifier = Amplifier(other := unique_name(), [None] * len(ELECTRODES))
    server.add_bed(
        name,
        lsl=other,
        channels=["Ch1", *ELECTRODES[1:]],
        unit="mV",
        channel_map={"Ch1": ELECTRODES[0]},
    )
    amplifier.send(ill / 1000)
    assert server.wait_alarm(name)["alarm_s"] == events_in(ill)[0].alarm_s
    assert len(server.bed(name)["channels"]) == len(DOUBLE_BANANA)


def test_a_fault_in_one_bed_does_not_disturb_another(server, name, amplifier, ill):
    slow = Amplifier(faulty := unique_name(), rate_hz=32)
    server.add_bed(faulty, lsl=faulty)
    slow.send(ill[:, :320])
    assert "32 Hz" in server.wait_alarm(faulty, "bed_failed")["detail"]
    amplifier.send(ill)
    assert server.wait_alarm(name)["alarm_s"] == events_in(ill)[0].alarm_s
    server.remove_bed(faulty)
    server.wait_alarm(faulty, "bed_failed", end_time=bool)


def test_the_signal_stream_starts_with_the_last_page_and_goes_on_without_a_seam(
    server, name, amplifier, well
):
    amplifier.send(part(well, 0, 30))
    server.wait_bed(name, time_s=30)
    with server.listen(f"/v1/beds/{name}/signal") as viewer:
        assert viewer.until("trend")["end_s"] == list(range(2, 32, 2))
        assert viewer.until("traces")["start_s"] == 20
        more = part(well, 30, 32)
        more[ELECTRODES.index("O1"), 100] = np.nan
        amplifier.send(more)

        def received():
            return np.hstack([microvolts(m) for m in viewer.messages if m["type"] == "traces"])

        assert viewer.until("trend")["end_s"] == [32]
        while received().shape[1] < 12 * 256:
            viewer.next()
        server.remove_bed(name)
        with pytest.raises(ConnectionClosed, match="4404"):
            viewer.until("never")
    expected = bipolar(part(well, 20, 32))
    expected[["O1" in channel for channel in DOUBLE_BANANA], 10 * 256 + 100] = np.nan
    np.testing.assert_allclose(received(), expected, atol=0.05)


def test_the_spectrogram_shows_a_rhythm_on_its_own_side(server, name, amplifier, well):
    samples_uv = part(well, 0, 10)
    samples_uv[ELECTRODES.index("C3")] += 400 * np.sin(2 * np.pi * 17 * np.arange(2560) / 256)
    amplifier.send(samples_uv)
    server.wait_bed(name, time_s=10)
    trend = server.get(f"/v1/trends/{name}", spectra=True)
    spectra = np.frombuffer(base64.b64decode(trend["spectra"]), np.uint8).reshape(5, 2, -1)
    left, right = spectra[-1, :, trend["frequencies_hz"].index(17)] / 2 - 40
    # Two of the left's eight pairs carry it, spread over a Hann window's 1.5 Hz.
    assert left == pytest.approx(10 * np.log10(400**2 / 2 / 1.5 / 4), abs=1)
    assert right < left - 20
    assert [score is None for score in trend["scores"]] == [True, True, False, False, False]


def test_a_simulated_bed_and_its_alarms_say_so_and_show_the_marked_seizure(server, name):
    assert server.add_bed(name, simulated=0, speed=50)["simulated"]
    assert server.wait_alarm(name, end_s=bool)["simulated"]
    marked = server.get(f"/v1/trends/{name}")["marked"][0]
    assert (marked["onset_s"], marked["end_s"]) == seizure_span(0)


def test_a_beds_model_and_sensitivity_are_chosen_by_name_and_can_change(server, name):
    (server.data_dir / "models" / f"{name}.onnx").write_bytes(SHIPPED_MODEL.read_bytes())
    assert name in server.get("/v1/models")["models"]
    bed = server.add_bed(name, simulated=1, speed=10, model=name, sensitivity="low")
    assert bed["threshold"] == load_model().threshold("low")
    wait_for(lambda: server.bed(name)["channels"])
    bed = server.ask("PATCH", f"/v1/beds/{name}", json={"sensitivity": "high"})
    assert (bed["model"], bed["threshold"]) == (name, load_model().threshold("high"))
    server.wait_bed(name, state="scoring", time_s=lambda time_s: time_s > bed["time_s"] + 10)


@pytest.mark.parametrize(
    "odd", ["3/West", "<b>Zoë</b> ?#%20", "a/signal", "=1+1", "Bed\u00a07", "病床\u30001"]
)
def test_any_printable_name_reaches_its_bed(server, odd):
    server.add_bed(odd, lsl=unique_name())
    with server.listen(f"/v1/beds/{quote(odd, safe='')}/signal") as viewer:
        assert viewer.next()["type"] == "trend"
    assert server.http.post("/v1/beds", json={"name": odd, "simulated": 0}).status_code == 409
    server.remove_bed(odd)
    assert odd not in [bed["name"] for bed in server.get("/v1/beds")["beds"]]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "exactly one"),
        ({"lsl": "a", "simulated": 0}, "exactly one"),
        ({"lsl": "a", "name": ".."}, "name"),
        ({"lsl": "a", "name": "two\nlines"}, "printable"),
        ({"lsl": "a", "sensitivty": "high"}, "sensitivty"),
        ({"lsl": "a", "unit": "feet"}, "not a voltage"),
        ({"lsl": "a", "model": "absent"}, "no model"),
        ({"lsl": "a", "rate_hz": 10}, "--rate"),
        ({"simulated": 0, "rate_hz": 250}, "LSL stream"),
        ({"lsl": "a", "name": "\u3000"}, "blank"),
        ({"upload": "absent"}, "no such upload"),
    ],
)
def test_a_bad_bed_is_refused_with_its_cause(server, name, fields, cause):
    response = server.http.post("/v1/beds", json={"name": name} | fields)
    assert response.is_client_error
    assert cause in response.json()["detail"]
    assert name not in [bed["name"] for bed in server.get("/v1/beds")["beds"]]


def test_a_body_sent_as_a_form_is_told_to_be_json(server):
    assert "Content-Type" in server.http.post("/v1/beds", data={"name": "bed"}).json()["detail"]
