"""Failures that a user can mend. Each message is one line with the cause and the remedy."""


class DetectorError(Exception):
    """Base of every error that is the user's to read, rather than a bug."""


class InputError(DetectorError):
    """A recording, stream, label file or setting cannot be used."""


class ModelError(DetectorError):
    """A model file is missing, damaged or from a newer release."""
