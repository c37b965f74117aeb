"""What only a run of epochs shows: which doubts are faults, and when to learn a channel afresh."""

from collections.abc import Sequence

import numpy as np

from detector.arrays import Doubles, Flags, Ints
from detector.engine.quality import FLAT, INVALID, REPEATING, FaultCodes
from detector.sources.electrodes import split_label

# An input gains credit with each epoch of EEG, and loses 1 with any other. Doubts become faults
# when it has none left. The debt that it can run up makes one chance epoch too little to return.
_FULL_CREDIT, _CREDIT_FOR_EEG, _MOST_DEBT = 5, 2, -2
_REFERENCES = {"CZ", "FZ", "PZ"}

# After this long without EEG, the electrodes or even the patient may be others.
FORGET_AFTER_S = 90.0
# So little may have been no EEG at all, and is not kept through an absence as long as itself.
_BRIEF_S = 20.0


class Screen:
    """Settles each input's fault. Doubts count only if they last, or if no EEG came before."""

    def __init__(self, input_names: Sequence[str]) -> None:
        self._credit = np.zeros(len(input_names), int)
        self._last_doubts = np.zeros((1, len(input_names)), np.uint8)
        self._may_be_reference = np.array([_may_be_reference(name) for name in input_names])

    def push(
        self, numbers: Ints, codes: FaultCodes, doubts: FaultCodes, zero: Flags, repeating: Flags
    ) -> FaultCodes:
        """Give the faults. All but ``numbers``, which is 1 after a gap, is ``(epochs, inputs)``."""
        suspect = codes.any() or doubts.any() or repeating.any()
        if not suspect and numbers[0] > 1 and self._credit.min() == _FULL_CREDIT:
            return codes
        codes = np.where(self._references(codes, zero), 0, codes).astype(np.uint8)
        if numbers[0] == 1:
            # A first epoch earns less, since the filter's start can make hum look like EEG.
            self._credit[:] = -1
        changes = np.where(codes | doubts | repeating, -1, _CREDIT_FOR_EEG)
        credits = np.empty_like(changes)
        for change, credit in zip(changes, credits, strict=True):
            np.maximum(self._credit + change, _MOST_DEBT, out=credit)
            self._credit = np.minimum(credit, _FULL_CREDIT)
        # Hum repeats too, and is the better name.
        doubts = np.where(repeating & (doubts == 0), REPEATING, doubts)
        previous, self._last_doubts = np.vstack([self._last_doubts, doubts[:-1]]), doubts[-1:]
        settled = np.where(doubts, doubts, previous) * (repeating | (credits <= 0))
        return np.where(codes, codes, settled).astype(np.uint8)

    def _references(self, codes: FaultCodes, zero: Flags) -> Flags:
        """Mark the electrode that the others are measured against, which is zero by definition.

        It is a usual reference, has never been anything but zero, and is the only one like that.
        """
        zero = zero & (codes == FLAT)
        # A loss of samples says nothing of what it is.
        always = np.logical_and.accumulate(zero | (codes == INVALID)) & self._may_be_reference
        self._may_be_reference, always = always[-1], always & zero
        alone = always.sum(axis=1) == 1
        return np.asarray(always & (alone & (codes == 0).any(axis=1))[:, None])


def _may_be_reference(name: str) -> bool:
    electrode, reference = split_label(name)
    return electrode == reference or (electrode in _REFERENCES and reference in ("", "REF"))


class Absences:
    """Says when a channel's past no longer describes it."""

    def __init__(self, channels: int, epoch_s: float) -> None:
        self._epoch_s = epoch_s
        self._seen_at_s: Doubles | None = None
        self._learnt_s = np.zeros(channels)
        self._returned = np.zeros(channels, bool)

    def push(self, end_s: Doubles, usable: Flags) -> Flags:
        """Mark the ``(epochs, channels)`` that start afresh. No gap lies between these epochs."""
        if self._seen_at_s is None:
            self._seen_at_s = np.full(usable.shape[1], end_s[0] - self._epoch_s)
        fresh, epoch_s = np.zeros_like(usable), self._epoch_s
        steady = (usable == usable[0]).all()
        for at, (time_s, used) in enumerate(zip(end_s.tolist(), usable, strict=True)):
            absent_s = (time_s - epoch_s - self._seen_at_s) * used
            if steady and absent_s.max() < epoch_s / 2 and not (self._returned & used).any():
                # No channel comes or goes in the remaining epochs.
                self._learnt_s += (len(end_s) - at) * epoch_s * used
                self._seen_at_s[used] = end_s[-1]
                break
            limit_s = np.where(self._learnt_s > _BRIEF_S, FORGET_AFTER_S, self._learnt_s)
            returns = absent_s >= np.maximum(limit_s, epoch_s / 2)
            # The epoch in which EEG begins is only partly EEG, so the next one starts afresh too.
            fresh[at] = returns | (self._returned & used)
            self._returned[used] = returns[used]
            self._learnt_s = self._learnt_s * ~returns + epoch_s * used
            self._seen_at_s[used] = time_s
        return fresh
