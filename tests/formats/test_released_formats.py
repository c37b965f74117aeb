"""What earlier releases stored must still open whole. Add to the files here; never change them."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from detector import Detector, load_model
from detector.engine.extraction import Extractor
from detector.features import family_names
from detector.model.recipe import Recipe
from tests.formats.frozen_eeg import LABELS, RATE_HZ, frozen_eeg
from tests.support.eeg import write_edf
from tests.support.server import Server, microvolts

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected-1.json").read_text("utf-8"))


def test_every_family_is_frozen_here():
    assert set(family_names()) == set(EXPECTED["families"])


@pytest.mark.parametrize("name", EXPECTED["families"])
def test_a_released_family_keeps_its_values(name):
    (features,) = Extractor(Recipe(families=(name,)), LABELS, RATE_HZ).push(frozen_eeg())
    found, expected = features.values[9, 1], EXPECTED["families"][name]
    np.testing.assert_allclose(found, expected, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("layout", EXPECTED["models"])
def test_a_model_of_format_1_scores_as_it_did(layout):
    detector = Detector(load_model(HERE / f"model-1-{layout}.onnx"), LABELS, RATE_HZ)
    update, expected = detector.push(frozen_eeg()), EXPECTED["models"][layout]
    np.testing.assert_allclose([e.score for e in update.epochs[2:]], expected["scores"], atol=1e-3)
    assert [event.alarm_s for event in update.events] == [expected["alarm_s"]]


def test_a_database_and_a_clip_of_format_1_open_whole(tmp_path):
    server = Server(tmp_path)
    server.data_dir.mkdir()
    with closing(sqlite3.connect(server.data_dir / "state.sqlite")) as database:
        database.executescript((HERE / "state-1.sql").read_text("utf-8"))
    notes = [(0, 0, "clip format 1"), (20, 0, "alarm raised"), (1, 1, "signal missing")]
    clip = server.data_dir / EXPECTED["clip"]
    write_edf(clip, frozen_eeg(), LABELS, RATE_HZ, annotations=notes)

    with server, server.listen(after=0) as client:
        for stored in EXPECTED["messages"]:
            message = client.next()
            assert (message["seq"], message["type"]) == (stored["seq"], stored["type"])
            assert message["alarm"].items() >= stored["alarm"].items()
        assert server.bed("Bed 1")["sensitivity"] == "high"
        (alarm,) = server.alarms("Bed 1", "seizure")
        assert (alarm["verdict"], alarm["note"]) == ("true", "left arm")
        assert alarm["acknowledged_time"]
        start_s = alarm["alarm_s"] - 20
        traces = server.get(f"/v1/alarms/{alarm['id']}/traces", start_s=start_s, duration_s=10)
        assert np.isnan(microvolts(traces)).mean() == pytest.approx(0.1)
