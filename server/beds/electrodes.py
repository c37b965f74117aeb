"""The alarms about a bed's inputs: electrodes at fault, and an amplifier that saturates."""

from collections import Counter, deque
from collections.abc import Collection, Mapping

from detector.engine.montage import Montage
from detector.events import Epoch, Fault
from server.alarms.conditions import Conditions

# A fault comes or goes once this many epochs agree, so that a knock on a lead is no alarm.
STEADY_EPOCHS = 3
# Saturation is sudden if its epochs lie within the first number, after scoring within the second.
_SUDDEN_EPOCHS, _RECENT_EPOCHS = 5, 15

_CAUSES: dict[Fault, str] = {
    "flat": "The signal is flat. Check the electrodes, and the unit (--unit).",
    "railing": "The signal is at the amplifier's limit. Check the patient and the electrodes.",
    "invalid": "Samples are missing or are not numbers. Check the link to the amplifier.",
    "hum": "The signal is only mains hum. Check that the electrodes and the ground are on.",
    "noise": "The signal is only amplifier noise. Check that the electrodes are plugged in.",
    "repeating": "The same samples are repeating. Restart the amplifier and its program.",
    "too_large": "The signal is far too large for EEG. Check the unit (--unit).",
}
_NAMES: dict[Fault, str] = {
    "hum": "mains hum",
    "noise": "amplifier noise",
    "too_large": "too large",
}


def cause(faults: Mapping[str, Fault]) -> str:
    """Word the commonest fault, with its remedy."""
    commonest = Counter(faults.values()).most_common(1)
    return _CAUSES[commonest[0][0]] if commonest else "Check the electrodes."


def quality(montage: Montage, faults: Collection[str]) -> float:
    """Give the share of the model's channels that is usable."""
    usable = int(montage.present.sum())
    if faults:
        faulty = [name in faults for name in montage.input_names]
        usable -= int(montage.matrix[:, faulty].any(axis=1).sum())
    return round(usable / len(montage.channels), 3)


class Electrodes:
    """The caller keeps to one thread at a time."""

    def __init__(self, conditions: Conditions) -> None:
        self._conditions = conditions
        self._faults: deque[Mapping[str, Fault]] = deque(maxlen=STEADY_EPOCHS)
        self._bad: dict[str, Fault] = {}
        self._railing: deque[bool] = deque(maxlen=_RECENT_EPOCHS)
        self._scored: deque[bool] = deque(maxlen=_RECENT_EPOCHS)

    def watch_saturation(self, epoch: Epoch, inputs: int, sounding: bool) -> None:
        """A convulsion can drive most inputs to their limits, and blind the model as it does.

        ``sounding`` says that a seizure alarm is calling for someone already.
        """
        railing = 2 * sum(fault == "railing" for fault in epoch.faults.values()) > inputs
        self._railing.append(railing)
        self._scored.append(epoch.score is not None)
        if not any(self._railing):
            self._conditions.clear("saturation")
        elif (
            railing
            and not sounding
            and sum(list(self._railing)[-_SUDDEN_EPOCHS:]) == STEADY_EPOCHS
            and any(self._scored)
        ):
            detail = "Most channels have suddenly saturated, as in a convulsion. See the patient."
            self._conditions.hold("saturation", detail, epoch.end_s)

    def judge(self, epoch: Epoch, in_seizure: bool, interrupted: bool) -> None:
        """Name the electrodes at fault, unless another alarm says better what is wrong."""
        self._faults.append(epoch.faults)
        if len(self._faults) < STEADY_EPOCHS:
            return
        seen = self._faults
        self._bad = {name: why for name, why in self._bad.items() if any(name in s for s in seen)}
        for name, fault in epoch.faults.items():
            seizure_clips = fault == "railing" and (in_seizure or any(self._railing))
            whole_signal = epoch.score is None and (interrupted or fault not in ("flat", "railing"))
            if not (seizure_clips or whole_signal) and all(name in names for names in seen):
                self._bad.setdefault(name, fault)
        if self._bad:
            listed = ", ".join(f"{name} ({_NAMES.get(f, f)})" for name, f in self._bad.items())
            self._conditions.hold(
                "bad_electrodes", f"Check {listed}.", epoch.end_s, tuple(self._bad)
            )
        elif not any(seen):
            self._conditions.clear("bad_electrodes")
