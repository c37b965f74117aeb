"""Whatever is sent, the answer is one that the OpenAPI document promises."""

import random
import subprocess
import sys

from tests.support.eeg import write_edf
from tests.support.server import Server, part

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)


def test_schemathesis_finds_no_server_error_and_no_undocumented_answer(tmp_path, recording):
    with Server(tmp_path) as server:
        upload = server.upload(recording)["id"]
        server.add_bed("bed", upload=upload, speed=200)
        alarm = server.wait_alarm("bed", clip="ready")["id"]
        # With made-up ids alone, every request would end at its 404.
        known = {
            "/v1/alarms/": ("id", alarm),
            "/v1/uploads/": ("id", upload),
            "/v1/studies/": ("id", server.bed("bed")["study"]),
            "/v1/.*/": ("bed", "bed"),
        }
        (tmp_path / "schemathesis.toml").write_text(
            "".join(
                f'[[operations]]\ninclude-name-regex = "^(GET|PUT|POST|PATCH) {path}[{{]{key}"\n'
                f'parameters = {{ {key} = "{value}" }}\n'
                for path, (key, value) in known.items()
            )
            # With an id that it had seen, it would delete the alarm along with its study.
            + '[[operations]]\ninclude-name = "DELETE /v1/studies/{id}"\nenabled = false\n'
        )
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json"]
        command += ["--checks", CHECKS, "--phases", "coverage,fuzzing", "--seed", "1"]
        command += ["--max-examples", "15", "--suppress-health-check", "all"]
        command += ["--request-timeout", "90", "--generation-database", "none"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        assert (
            server.get(f"/v1/alarms/{alarm}")["note"]
            or server.alarms("bed")[0]["acknowledged_time"]
        )


def test_an_upload_with_a_mutated_header_ends_in_a_result_or_a_clear_refusal(
    server, tmp_path, well
):
    rng = random.Random(5)
    whole = write_edf(tmp_path / "whole.edf", part(well, 0, 10), annotations=[]).read_bytes()
    states = set()
    for _ in range(60):
        content = bytearray(whole)
        for _ in range(rng.randint(1, 4)):
            at = rng.choice([rng.randrange(184, 256, 4), rng.randrange(256, 21 * 256, 8)])
            content[at : at + 4] = rng.choice(
                [b"0   ", b"-1  ", b"9999", b"1e30", b"nan ", b"\xff\0\n "]
            )
        answer = server.http.post("/v1/uploads", content=bytes(content))
        if answer.status_code == 422:
            assert answer.json()["detail"].startswith("The ")
            states.add("refused at its header")
            continue
        assert answer.status_code == 202
        upload = server.wait_upload(answer.json()["id"])
        states.add(upload["state"])
        assert "server's log" not in (upload["detail"] or "")
        for view in ("timeline", "traces?start_s=1", "annotated.edf"):
            status = server.http.get(f"/v1/uploads/{upload['id']}/{view}").status_code
            assert status == (200 if upload["state"] == "done" else 409)
    assert states == {"done", "failed", "refused at its header"}
