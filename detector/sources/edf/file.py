"""Earlier names for what `detector.sources.recording` holds."""

from detector.sources.recording import Recording as EdfFile
from detector.sources.recording import open_recording as open_edf

__all__ = ["EdfFile", "open_edf"]
