"""The models that a bed or an upload may choose by name."""

import threading
from pathlib import Path

from detector.engine.pipeline import Pipeline
from detector.events import Sensitivity
from detector.model.file import Model, load_model
from detector.model.rules import AlarmRules
from detector.text import listing
from server.errors import Refused
from server.storage import disk


def rules_of(model: Model, sensitivity: Sensitivity, pipeline: Pipeline | None) -> AlarmRules:
    """A pipeline's rules may differ from its model's, to suit the channels that it found."""
    return pipeline.rules if pipeline else model.rules(sensitivity)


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

    def _files(self) -> dict[str, Path]:
        return {path.stem: path for path in self._folder.glob("*.onnx") if path.stem.isprintable()}
