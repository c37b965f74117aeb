"""Join an ONNX graph and its card into a model file."""

import hashlib

import onnx

from detector.model.card import Card
from detector.model.file import BLANK_DIGEST, CARD_KEY, DIGEST_KEY, Model


def model_bytes(graph: onnx.ModelProto, card: Card) -> bytes:
    """Give the file's bytes, with the checksum that loading verifies."""
    onnx.helper.set_model_props(graph, {CARD_KEY: card.model_dump_json(), DIGEST_KEY: BLANK_DIGEST})
    content: bytes = graph.SerializeToString(deterministic=True)
    return content.replace(BLANK_DIGEST.encode(), hashlib.sha256(content).hexdigest().encode())


def with_card(model: Model, card: Card) -> Model:
    return Model(model_bytes(onnx.load_from_string(model.content), card))
