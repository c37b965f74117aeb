"""Failures that a user can mend. Each message is one line with the cause and the remedy."""


class DetectorError(Exception):
    """Base of every error that bad input causes. Any other exception is a bug.

    Its text is one line, fit to show to a user, with the cause and the remedy.
    """


class InputError(DetectorError):
    """A recording, stream, label file or setting cannot be used."""


class ModelError(DetectorError):
    """A model file is missing, damaged or from a newer release."""
