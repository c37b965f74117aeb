"""Choose the signals of a file or stream that a model needs, and find their scale."""

from collections.abc import Sequence
from dataclasses import dataclass

from detector.errors import InputError
from detector.sources.derivations import DOUBLE_BANANA, derive, used_rows
from detector.sources.electrodes import standard_label
from detector.sources.options import InputOptions
from detector.sources.pairing import choose_channels, mostly_unknown, unknown_labels
from detector.sources.units import microvolts_per
from detector.text import listing

MARKED_BAD = "marked as bad"
_NO_UNIT = {"", "-", "?", "n/a", "na", "none", "unknown"}
# Stretched to its faster neighbours' rate, a slower signal would hide what it lacks.
_SLOWEST_STRETCHED_HZ = 100


@dataclass(frozen=True)
class Signal:
    """One signal as its source describes it. ``fault`` says why its values mean nothing."""

    label: str
    unit: str
    rate_hz: float
    fault: str | None = None


@dataclass(frozen=True)
class Selection:
    """The source's ``rows`` in use, with their ``labels`` and microvolts per unit.

    ``found`` has every label of the source, after the user's corrections.
    """

    rows: tuple[int, ...]
    labels: tuple[str, ...]
    scales_uv: tuple[float, ...]
    rate_hz: float
    found: tuple[str, ...]
    warnings: tuple[str, ...]

    def namesakes(self) -> dict[tuple[int, int], str]:
        """Pair each row in use with any later row of the same label, and word a warning."""
        names = [standard_label(label) for label in self.found]
        return {
            (row, other): f"channels {row + 1} and {other + 1} are both {self.found[row]}; "
            "the first is used, unless --channels names them otherwise"
            for row in self.rows
            for other in range(row + 1, len(names))
            if names[row] == names[other]
        }


def _too_few(
    usable: int, least: int, found: Sequence[str], channels: Sequence[str], faults: Sequence[str]
) -> InputError:
    what = (
        f"too few usable channels ({usable} of the {least} needed)"
        if usable
        else "no usable EEG channels"
    )
    if derive(found, channels).any(axis=1).sum() >= least:
        return InputError(f"{what}: {'; '.join(faults)}")
    return InputError(
        f"{what}. Found: {listing(found)}. Needed: {listing(channels)}, as pairs or as electrodes "
        "with one reference. Rename labels with --channel-map OLD=NEW,... or --channel-map FILE"
    )


def select_signals(
    signals: Sequence[Signal],
    channels: Sequence[str] | None,
    options: InputOptions,
    min_channels: int = 1,
) -> Selection:
    """Pick what makes ``channels``; for None, also every other voltage at the EEG's rate.

    Only signals that would be used are checked. A faulty one is left out, with a warning.
    """
    found = options.relabel([signal.label for signal in signals])
    units = [options.unit or signal.unit for signal in signals]
    blank = [unit.lower() in _NO_UNIT for unit in units]
    scales = [1.0 if blank[row] else microvolts_per(unit) for row, unit in enumerate(units)]
    needed = choose_channels(found, channels or DOUBLE_BANANA, min_channels)
    if (
        channels is not None
        and needed != tuple(channels)
        and not (options.channel_map or options.channels)
    ):
        voltages = [label for label, scale in zip(found, scales, strict=True) if scale]
        if mostly_unknown(voltages):
            raise unknown_labels(found)
    wanted = used_rows(derive(found, needed))
    top_hz = max(signals[row].rate_hz for row in wanted or range(len(signals)))

    faults: dict[int, str] = {}
    for row, signal in enumerate(signals):
        if signal.fault:
            faults[row] = signal.fault
        elif scales[row] is None:
            faults[row] = f"the unit {units[row]!r} is not a voltage; give the true one with --unit"
        elif signal.rate_hz < min(top_hz, _SLOWEST_STRETCHED_HZ):
            faults[row] = f"{signal.rate_hz:g} Hz is too slow for EEG"
    left_out: dict[str, list[str]] = {}
    for row in wanted:
        if row in faults:
            left_out.setdefault(faults[row], []).append(found[row])
    warnings = [f"left out {listing(names)}: {fault}" for fault, names in left_out.items()]

    usable = ["" if row in faults else label for row, label in enumerate(found)]
    weights = derive(usable, choose_channels(usable, channels or DOUBLE_BANANA, min_channels))
    rows = set(used_rows(weights))
    rate_hz = max((signals[row].rate_hz for row in rows), default=top_hz)
    if channels is None:
        named = (row for row, label in enumerate(usable) if standard_label(label))
        rows.update(row for row in named if signals[row].rate_hz == rate_hz)
    count = len(rows) if channels is None else int(weights.any(axis=1).sum())
    if count < min_channels:
        raise _too_few(count, min_channels, found, needed, warnings)

    ordered = tuple(sorted(rows))
    if strays := options.unmatched([signal.label for signal in signals]):
        warnings.append(f"--channel-map renames {listing(strays)}, but no channel is so labelled")
    if unitless := [found[row] for row in ordered if blank[row]]:
        which = "the channels" if len(unitless) == len(rows) else listing(unitless)
        warnings.append(f"no unit is given for {which}, so µV is assumed; --unit settles it")
    return Selection(
        rows=ordered,
        labels=tuple(found[row] for row in ordered),
        scales_uv=tuple(scales[row] or 1.0 for row in ordered),
        rate_hz=rate_hz,
        found=tuple(found),
        warnings=tuple(warnings),
    )
