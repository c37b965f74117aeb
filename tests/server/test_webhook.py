"""The operator's webhook gets every alarm, in order, whatever was down in between."""

from tests.support.lsl import wait_for
from tests.support.server import Server


def test_a_failing_webhook_is_shown_and_caught_up_even_after_a_kill(tmp_path, receiver, recording):
    receiver.answer = lambda _: 503
    with Server(tmp_path, "--webhook", receiver.url) as server:
        server.add_bed("bed", upload=server.upload(recording)["id"], speed=200)
        server.wait_alarm("bed", end_s=bool)
        assert "503" in server.wait_alarm(None, "webhook_failed")["detail"]
        server.kill()
        receiver.answer = lambda _: 200
        server.start()
        server.wait_alarm(None, "webhook_failed", end_time=bool)
        wait_for(lambda: ("alarm.ended", "unmonitored") in receiver.taken)
        assert "secret-path" not in server.log + str(server.alarms())
    assert [taken for taken in receiver.taken if taken[1] in ("seizure", "unmonitored")] == [
        (change, kind)
        for kind in ("seizure", "unmonitored")
        for change in ("alarm.raised", "alarm.ended")
    ]


def test_a_message_that_the_webhook_rejects_does_not_hold_back_the_rest(tmp_path, receiver):
    receiver.answer = lambda message: 400 if message["type"] == "alarm.raised" else 200
    with Server(tmp_path, "--webhook", receiver.url) as server:
        server.add_bed("bed", simulated=0, speed=50)
        wait_for(lambda: ("alarm.ended", "seizure") in receiver.taken)
        assert "rejected" in server.log
