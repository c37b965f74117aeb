"""Text from devices and users: decode it, and keep it harmless in a message."""

from collections.abc import Sequence


def decode(raw: bytes) -> str:
    """Read UTF-8, or else Latin-1, which older devices write and which cannot fail."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def printable(text: str) -> str:
    """Make one line with nothing in it that a terminal would obey."""
    if not text.isprintable():
        text = "".join(char if char.isprintable() else " " for char in text)
    return " ".join(text.split())


def listing(names: Sequence[str], most: int = 40) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(printable(name) or "(blank)" for name in names[:most]) + rest
