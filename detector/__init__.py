"""Samples in, alarms out. Research software, not a medical device.

The names in ``__all__`` are the public Python API. Every module, here and in the other packages,
is internal.
"""

import importlib
import os
from typing import TYPE_CHECKING

from detector.errors import DetectorError, InputError, ModelError
from detector.events import Epoch, Event, Update

if TYPE_CHECKING:
    from detector.engine.detector import Detector
    from detector.files.scoring import Result, score_file
    from detector.model.file import Model, load_model
    from detector.sources.options import InputOptions

# onnxruntime reports to its maker unless this is set before it starts. Every way into the product
# imports this package first, and worker processes inherit the variable.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "Detector",
    "DetectorError",
    "Epoch",
    "Event",
    "InputError",
    "InputOptions",
    "Model",
    "ModelError",
    "Result",
    "Update",
    "load_model",
    "score_file",
]

# These load on first use, so that the command's --help need not wait for numpy and onnxruntime.
_HOMES = {
    "Detector": "engine.detector",
    "InputOptions": "sources.options",
    "Model": "model.file",
    "Result": "files.scoring",
    "load_model": "model.file",
    "score_file": "files.scoring",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
