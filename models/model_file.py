"""Join an ONNX graph and its card into a model file."""

import hashlib
from pathlib import Path

import onnx

from detector.card import Card
from detector.model import BLANK_DIGEST, CARD_KEY, DIGEST_KEY


def seal(graph: onnx.ModelProto, card: Card) -> bytes:
    """Give the file's bytes, with the checksum that loading verifies."""
    onnx.helper.set_model_props(graph, {CARD_KEY: card.model_dump_json(), DIGEST_KEY: BLANK_DIGEST})
    content: bytes = graph.SerializeToString(deterministic=True)
    return content.replace(BLANK_DIGEST.encode(), hashlib.sha256(content).hexdigest().encode())


def write_whole(path: Path, content: bytes) -> None:
    """Replace ``path`` in one step, so that a failure leaves the earlier file as it was."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
