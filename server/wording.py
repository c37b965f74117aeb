"""Plain words for staff, in place of a message that is meant for an engineer."""

import re
from collections.abc import Iterable

_TECHNICAL = re.compile(
    r"(?<![\w-])--[a-z]|LSLAPICFG|SEIZURE_DETECTOR_|multipart|liblsl|pip install|Content-Type"
    r"|Authorization|query string|\b(GET|POST) /v1|^(body|query|path)\b[\w.]*:"
)
_SUPPORT = "technical support"
# The first that matches is used.
_ADVICE = (
    (r"its replay has ended", "The replay has ended. Start it again, or remove the bed."),
    (
        r"LSLAPICFG|--lsl-|liblsl",
        "The amplifier cannot be found. Check that it is on, that its program is sending, and "
        f"that its cable is in. If so, call {_SUPPORT}.",
    ),
    (r"--rate", f"The amplifier's sampling rate is in doubt. Call {_SUPPORT}."),
    (
        r"signal is flat",
        f"The signal is flat. Check the electrodes. If they are on, call {_SUPPORT}.",
    ),
    (r"µV is assumed", "The source does not give its unit, so microvolts are assumed."),
    (r"are both", "Two channels have the same name, and the first is used."),
    (
        r"--channel",
        f"The channels' names are not understood. Check the montage, or call {_SUPPORT}.",
    ),
    (
        r"--unit",
        f"The signal does not look like EEG. Check the electrodes. If they are on, ask {_SUPPORT} "
        "to check the amplifier's unit.",
    ),
    (r"The upload is empty", "The file is empty. Export the recording again."),
    (
        r"multipart|query string",
        "This file cannot be read as a recording. Export it as EDF, and choose that file.",
    ),
    (r"--clips-mb|--studies-mb", f"There is not enough room to keep this EEG. Tell {_SUPPORT}."),
    (r"--no-record", f"This server is set to keep no EEG. Ask {_SUPPORT} to turn recording on."),
    (r"token", "You are not signed in. Reload the page, and sign in."),
    (r"^There is no ", "This is no longer there. Reload the page."),
    (r"^(body|query|path)\b", "Something that was entered is not valid. Check it, and try again."),
)
_BLIND = "Seizures are NOT being detected. "


def for_staff(detail: str) -> str:
    """Give ``detail`` itself, unless it speaks of flags, variables or the form of a request."""
    if not _TECHNICAL.search(detail):
        return detail
    found = (advice for pattern, advice in _ADVICE if re.search(pattern, detail))
    advice = next(found, f"The server's settings need attention. Call {_SUPPORT}.")
    return _BLIND + advice if detail.startswith(_BLIND) else advice


def has_limited_coverage(warnings: Iterable[str]) -> bool:
    """Say whether the detector has warned that it sees only a part of the scalp."""
    return any(warning.startswith("limited coverage") for warning in warnings)
