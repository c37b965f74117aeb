import json
import pickle
import random

import onnx
import pytest

from detector import Detector, ModelError, load_model
from detector.model.file import CARD_KEY, SHIPPED_MODEL
from models.training.model_file import model_bytes
from tests.support.eeg import ELECTRODES, simulate

CONTENT = SHIPPED_MODEL.read_bytes()


def refusal(tmp_path, content):
    (tmp_path / "m.onnx").write_bytes(content)
    with pytest.raises(ModelError, match=r"m\.onnx") as caught:
        load_model(tmp_path / "m.onnx")
    assert "\n" not in str(caught.value)
    return str(caught.value)


def with_recipe(**changes):
    card = load_model().card
    changed = card.model_copy(update={"recipe": card.recipe.model_copy(update=changes)})
    return model_bytes(onnx.load_from_string(CONTENT), changed)


@pytest.mark.parametrize("content", [b"", b"text", CONTENT[:-200], pickle.dumps([1])], ids=len)
def test_what_is_no_model_is_refused(tmp_path, content):
    assert "damaged" in refusal(tmp_path, content)


def test_one_flipped_bit_anywhere_is_noticed(tmp_path, capfd):
    chance = random.Random(0)
    for at in [*chance.sample(range(len(CONTENT)), 20), *chance.sample(range(-3000, 3000), 40)]:
        damaged = bytearray(CONTENT)
        damaged[at] ^= 1 << chance.randrange(8)
        refusal(tmp_path, damaged)
    assert capfd.readouterr() == ("", "")


def test_an_onnx_file_without_a_card_is_refused(tmp_path):
    graph = onnx.load_from_string(CONTENT)
    del graph.metadata_props[:]
    assert "no model card" in refusal(tmp_path, graph.SerializeToString())


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    graph = onnx.load_from_string(CONTENT)
    onnx.helper.set_model_props(graph, {CARD_KEY: json.dumps({"format_version": 3})})
    assert "upgrade" in refusal(tmp_path, graph.SerializeToString())


def test_a_whole_model_that_onnxruntime_cannot_run_is_not_called_damaged(tmp_path):
    graph = onnx.load_from_string(CONTENT)
    graph.ir_version = 999
    assert "damaged" in refusal(tmp_path, graph.SerializeToString())
    assert "upgrade onnxruntime" in refusal(tmp_path, model_bytes(graph, load_model().card))


def test_unknown_features_ask_for_an_upgrade(tmp_path):
    assert "newer" in refusal(tmp_path, with_recipe(families=("os",)))


def test_a_card_must_fit_its_graph(tmp_path):
    assert "does not fit" in refusal(tmp_path, with_recipe(stack=7))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "none.onnx", tmp_path):
        with pytest.raises(ModelError, match=path.name):
            load_model(path)


def test_a_model_travels_to_a_worker_unchanged():
    model = load_model()
    copy, samples_uv = pickle.loads(pickle.dumps(model)), simulate(20)
    ours, theirs = (Detector(one, ELECTRODES, 256).push(samples_uv).epochs for one in (model, copy))
    assert ours == theirs
    assert ours[-1].score is not None
