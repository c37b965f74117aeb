"""An adaptation of format 1, as released. Add to these; never change them."""

import json
import shutil

from tests.formats.test_released_studies import HERE, known_part, with_database

STUDY, ADAPTATION = "3dc022816c558050", "5d1c0a7e93b2f648"
PUBLIC = "id", "created_time", "state", "detail", "model", "comparisons", "warnings"


def test_an_adaptation_of_format_1_can_be_read_used_and_undone(tmp_path):
    server = with_database(tmp_path, "state-2.sql")
    server.flags += ["--model", HERE / "model-1-pooled.onnx"]
    (folder := server.data_dir / "studies" / STUDY / "adaptations").mkdir(parents=True)
    for name in ("adaptation-1.json", "adaptation-1.trend", "model-1-per_channel.onnx"):
        shutil.copy(HERE / name, (folder / ADAPTATION).with_suffix((HERE / name).suffix))
    record, trend = (
        json.loads((HERE / f"adaptation-1.{e}").read_bytes()) for e in ("json", "trend")
    )
    stored, url = (
        {key: record[key] for key in PUBLIC},
        f"/v1/studies/{STUDY}/adaptations/{ADAPTATION}",
    )
    with server:
        assert known_part(server.get(url), stored) == stored
        assert known_part(server.get(f"{url}/trend"), trend) == trend
        for in_use in (True, False):
            assert server.ask("PATCH", url, json={"in_use": in_use})["in_use"] is in_use
            assert server.get(f"/v1/studies/{STUDY}")["own_model"] is in_use
