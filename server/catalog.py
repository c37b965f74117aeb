"""The models that a bed or an upload may choose by name."""

import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from detector.engine.pipeline import Pipeline
from detector.errors import DetectorError
from detector.events import Sensitivity
from detector.model.file import Model, load_model
from detector.model.rules import AlarmRules
from detector.text import listing
from server.errors import Refused
from server.storage import disk


def rules_of(model: Model, sensitivity: Sensitivity, pipeline: Pipeline | None) -> AlarmRules:
    """Suit the channels that the pipeline found. Its own rules lag behind a change of setting."""
    return model.rules(sensitivity, pipeline.channels if pipeline else None)


def patient_warnings(model: Model, study_id: str | None = None) -> list[str]:
    """Warn of a model that was made for one patient, unless it was learnt from this very study."""
    card = model.card
    if not (card.patient or card.adapted) or (card.adapted and card.adapted.study == study_id):
        return []
    return [
        f"The model {model.name} was made for one patient. On anybody else it may miss seizures "
        "or raise false alarms."
    ]


class ModelCatalog:
    def __init__(self, folder: Path, default: Model) -> None:
        self.default = default
        self._folder = folder
        self._lock = threading.Lock()
        self._loaded: dict[str, tuple[tuple[int, int] | None, Model]] = {}

    def names(self) -> list[str]:
        return sorted(self._files())

    def get(self, name: str | None) -> Model:
        """Blocks while a model loads. The name is looked up, never made into a path."""
        if name is None:
            return self.default
        path = self._files().get(name)
        if path is None:
            raise Refused(
                422,
                f"There is no model {name!r} (found: {listing(self.names()) or 'none'}). "
                "Put its .onnx file in the data folder's models/.",
            )
        with self._lock:
            found = disk.status(path)
            changed = (found.st_mtime_ns, found.st_size) if found else None
            if name not in self._loaded or self._loaded[name][0] != changed:
                self._loaded[name] = changed, load_model(path)
            return self._loaded[name][1]

    def loadable(self) -> Iterator[tuple[str, Model]]:
        """Give each name with its model, less the files that are no models."""
        for name in self.names():
            with suppress(DetectorError):
                yield name, self.get(name)

    def called(self, own_name: str) -> Model | None:
        """Find a model by the name on its card, which may not be its file's."""
        models = chain([self.default], (model for _, model in self.loadable()))
        return next((model for model in models if model.name == own_name), None)

    def _files(self) -> dict[str, Path]:
        return {path.stem: path for path in self._folder.glob("*.onnx") if path.stem.isprintable()}
