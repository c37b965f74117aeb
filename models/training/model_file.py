"""Join an ONNX graph and its card into a model file."""

import hashlib
from collections.abc import Sequence

import onnx

from detector.model.card import Card, TrainingSet
from detector.model.file import BLANK_DIGEST, CARD_KEY, DIGEST_KEY, Model
from models.datasets.records import Record


def model_bytes(graph: onnx.ModelProto, card: Card) -> bytes:
    """Give the file's bytes, with the checksum that loading verifies."""
    onnx.helper.set_model_props(graph, {CARD_KEY: card.model_dump_json(), DIGEST_KEY: BLANK_DIGEST})
    content: bytes = graph.SerializeToString(deterministic=True)
    return content.replace(BLANK_DIGEST.encode(), hashlib.sha256(content).hexdigest().encode())


def with_card(model: Model, card: Card) -> Model:
    return Model(model_bytes(onnx.load_from_string(model.content), card))


def describe_data(records: Sequence[Record]) -> tuple[TrainingSet, ...]:
    sets: dict[str, list[Record]] = {}
    for record in records:
        sets.setdefault(record.dataset, []).append(record)
    return tuple(
        TrainingSet(
            name=name,
            credit=own[0].credit,
            people=tuple(sorted({record.person for record in own})),
            records=len(own),
            seizures=sum(len(record.seizures) for record in own),
            hours=round(sum(record.duration_s for record in own) / 3600, 2),
        )
        for name, own in sets.items()
    )
