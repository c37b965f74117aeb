"""Load and run a model: one ONNX file, with its card in the metadata."""

import hashlib
import json
import re
from collections.abc import Sequence
from pathlib import Path

import onnxruntime
from pydantic import ValidationError

from detector.errors import InputError, ModelError
from detector.events import Sensitivity
from detector.launcher import PACKAGES
from detector.model.card import FORMAT_VERSION, SENSITIVITIES, Card
from detector.model.graphs import RowGraph, SequenceGraph
from detector.model.rules import AlarmRules

SHIPPED_MODEL = PACKAGES / "models" / "pretrained" / "general.onnx"
MAX_MODEL_BYTES = 1024**3
CARD_KEY = "card"
# The SHA-256 of the file as it is with BLANK_DIGEST in the digest's place. ONNX itself would
# run damaged weights without a word.
DIGEST_KEY = "sha256"
BLANK_DIGEST = "-" * 64


class Model:
    """A trained detector, from `load_model`. Threads and detectors may share one.

    Attributes:
        name: What results and alarms call it.
        channels: The derivations that it reads where a source has them.
        epoch_s: The seconds from one score to the next.
        stack: How many epochs must be usable in a row before there is a score.
    """

    def __init__(self, content: bytes, origin: str = "the model") -> None:
        self.content, self._origin = content, origin
        try:
            session = _open_session(content)
            metadata = session.get_modelmeta().custom_metadata_map
        except Exception:  # onnxruntime's errors share no base class
            raise _not_opened(content, origin) from None
        self.card = _read_card(metadata.get(CARD_KEY), origin)
        if not _is_intact(content, metadata.get(DIGEST_KEY, BLANK_DIGEST).encode()):
            raise _damaged(origin, "its checksum does not match")
        recipe = self.card.recipe
        try:
            self.graph = (SequenceGraph if recipe.is_sequence else RowGraph)(session, recipe)
        except InputError as error:
            raise ModelError(f"{origin} needs a newer seizure-detector: {error}") from None
        except Exception:
            raise _damaged(origin, "its graph does not fit its card") from None

    def __reduce__(self) -> tuple[type["Model"], tuple[bytes, str]]:
        """Travel to worker processes as the file's bytes."""
        return Model, (self.content, self._origin)

    @property
    def name(self) -> str:
        return self.card.name

    @property
    def channels(self) -> tuple[str, ...]:
        return self.card.recipe.channels

    @property
    def epoch_s(self) -> float:
        return self.card.recipe.epoch_s

    @property
    def stack(self) -> int:
        return self.card.recipe.stack

    def rules(self, sensitivity: Sensitivity, channels: Sequence[str] | None = None) -> AlarmRules:
        """Give the alarm rules for a source that is scored in ``channels``, or for a full cap."""
        if sensitivity not in SENSITIVITIES:
            choices = ", ".join(SENSITIVITIES)
            raise InputError(f"unknown sensitivity {sensitivity!r}: choose from {choices}")
        return self.card.rules(sensitivity, channels or self.channels)

    def threshold(self, sensitivity: Sensitivity = "standard") -> float:
        return self.rules(sensitivity).threshold


def load_model(path: Path | str | None = None) -> Model:
    """Load a model. Loading runs no code from the file.

    Args:
        path: A file from ``train`` or ``adapt``. The shipped model by default.

    Raises:
        ModelError: The file is missing, damaged, over 1 GB, or from a newer release.
    """
    path = SHIPPED_MODEL if path is None else Path(path)
    try:
        if path.stat().st_size > MAX_MODEL_BYTES or not path.is_file():
            raise ModelError(f"{path} is not a model: give an ONNX file from `train`, under 1 GB")
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read the model {path}: {error.strerror}") from None
    return Model(content, str(path))


def _open_session(content: bytes) -> onnxruntime.InferenceSession:
    # For a program that started onnxruntime before it imported this package.
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    # Rows are few and beds are many: a thread pool would only spin.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(
        content, options, providers=["CPUExecutionProvider"], enable_fallback=False
    )


def _read_card(text: str | None, origin: str) -> Card:
    if text is None:
        raise _damaged(origin, "it has no model card")
    try:
        fields = json.loads(text)
        if fields["format_version"] > FORMAT_VERSION:
            raise ModelError(
                f"{origin} has model format {fields['format_version']}, and this release reads "
                f"up to {FORMAT_VERSION}: upgrade seizure-detector"
            )
        return Card.model_validate(fields)
    except (ValidationError, ValueError, KeyError, TypeError):
        raise _damaged(origin, "its card cannot be read") from None


def _is_intact(content: bytes, digest: bytes) -> bool:
    blanked = content.replace(digest, BLANK_DIGEST.encode())
    return hashlib.sha256(blanked).hexdigest().encode() == digest


def _not_opened(content: bytes, origin: str) -> ModelError:
    """Tell a damaged file from a whole one that this onnxruntime cannot run."""
    # Protobuf puts two bytes between a key and its value.
    found = re.search(DIGEST_KEY.encode() + rb"..([0-9a-f]{64})", content)
    if found and _is_intact(content, found[1]):
        return ModelError(
            f"{origin} is whole, but onnxruntime {onnxruntime.__version__} cannot run it: "
            "upgrade onnxruntime and seizure-detector"
        )
    return _damaged(origin, "it is not valid ONNX")


def _damaged(origin: str, cause: str) -> ModelError:
    return ModelError(
        f"{origin} is damaged or is not a seizure model: {cause}. Copy it again, or run `train`"
    )
