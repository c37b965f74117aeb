"""One connection to one LSL stream: its description, checked, and its samples as chunks."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from detector.arrays import Doubles, Floats
from detector.errors import InputError
from detector.sources.chunk import Chunk
from detector.sources.derivations import derive
from detector.sources.live import MAX_PULL_S, Layout
from detector.sources.lsl.clock import StampOffset
from detector.sources.lsl.config import load_pylsl
from detector.sources.lsl.gaps import GapFinder, Piece
from detector.sources.lsl.rate import RateMeter
from detector.sources.options import InputOptions
from detector.sources.pairing import choose_channels
from detector.sources.selection import Signal, select_signals
from detector.sources.units import doubt_unit, spread_uv
from detector.text import printable

NO_ANSWER = "it does not answer; check its program and any firewall"

_TIMEOUT_S = 3.0
_BUFFER_S = 360
_PULL_SAMPLES = 1024
_HOLD_AT_MOST_S = 1.5
_UNIT_CHECK_EVERY_S = 10.0
# MNE-LSL writes a unit as the power of ten of volts.
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


def _unit(channel: Any, *, integer: bool) -> str:
    unit = printable(channel.child_value("unit"))
    unit = _POWERS.get(unit, unit)
    # Brain Products' programs send raw counts, with the size of one count beside the unit.
    factor = channel.child_value("scaling_factor").strip()
    return f"{factor}*{unit}" if integer and factor and unit else unit


def _describe(info: Any, options: InputOptions, *, integer: bool) -> list[Signal]:
    count, rate_hz = info.channel_count(), options.rate_hz or info.nominal_srate()
    signals: list[Signal] = []
    channel = info.desc().child("channels").child("channel")
    while not channel.empty() and len(signals) <= count:
        label = printable(channel.child_value("label") or channel.child_value("name"))
        signals.append(Signal(label, _unit(channel, integer=integer), rate_hz))
        channel = channel.next_sibling("channel")
    if len(signals) != count:
        signals = [Signal("", "", rate_hz)] * count
    if options.channels is None and not any(signal.label for signal in signals):
        raise InputError(
            f"it does not label each of its {count} channels, and their order is never guessed; "
            "name them in order with --channels Fp1,Fp2,..."
        )
    return signals


class Inlet:
    """Opens a stream that `find_stream` gave. For one thread at a time.

    liblsl's own recovery is off: it would rejoin a stream with another rate or other labels.
    """

    def __init__(
        self, found: Any, channels: Sequence[str], options: InputOptions, min_channels: int
    ) -> None:
        self._pylsl = pylsl = load_pylsl()
        self.uid: str = found.uid()
        self._inlet = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False)
        # Only the inlet's own description has the labels and units.
        info = self._inlet.info(_TIMEOUT_S)
        dtype = np.dtype(self._inlet.value_type)
        self.signals = _describe(info, options, integer=dtype.kind != "f")
        self.selection = selection = select_signals(self.signals, channels, options, min_channels)
        self.layout = Layout(selection.labels, selection.rate_hz)
        self._channels = choose_channels(selection.labels, channels, min_channels)
        self._weights = derive(selection.labels, self._channels)
        self._rows = np.array(selection.rows)
        self._scales_uv = np.array(selection.scales_uv)[:, None]
        self._buffer = np.empty((_PULL_SAMPLES, len(self.signals)), dtype)
        self._gaps = GapFinder(len(selection.rows), selection.rate_hz)
        self._meter = RateMeter(selection.rate_hz, given=options.rate_hz is not None)
        # The sender spaces its timestamps by the rate that it declares.
        self._own_stamps = selection.rate_hz != info.nominal_srate()

        speed = info.desc().child_value("replay_speed")
        self.is_replay, self._own_pace = bool(speed), speed not in ("", "1")
        self._notes = list(selection.warnings)
        # A replay has compared its file's namesakes already.
        if not self.is_replay:
            self._notes += selection.namesakes().values()
        self.simulated: bool = info.desc().child_value("simulated") == "true"
        if self.simulated:
            self._notes.append("this stream is a simulated patient, not real EEG")
        self._doubt: str | None = None
        self._probe: list[Floats] = []
        self._probe_at = 0.0
        self._correction_s = 0.0
        self._offset = StampOffset()
        self._last_stamp = -math.inf
        self.lost = False
        self.heard_at = time.monotonic()

    @property
    def warnings(self) -> list[str]:
        rate = self._meter.finding
        return [*self._notes, *filter(None, [self._doubt, rate and rate[0]])]

    @property
    def wrong_rate(self) -> str | None:
        rate = self._meter.finding
        return rate[0] if rate and rate[1] else None

    def subscribe(self) -> None:
        """Ask for the samples from now on. A replay that waits for a receiver starts at this."""
        # Until the clocks have been compared, another machine's timestamps mean nothing here.
        self.sync_clock(_TIMEOUT_S)
        self._inlet.open_stream(_TIMEOUT_S)
        self.heard_at = time.monotonic()

    def available(self) -> int:
        """Count the samples that have arrived, which is far cheaper than a `read`."""
        return int(self._inlet.samples_available())

    def read(self) -> list[Chunk]:
        """Take everything that has arrived, without waiting."""
        samples, stamps = self._drain()
        ended = False
        if samples:
            self.heard_at = time.monotonic()
            joined, times = np.concatenate(samples, axis=1), np.concatenate(stamps)
            self._check_unit(joined)
            ended = self.is_replay and self._ends_replay(times)
            pieces = self._gaps.push(joined, self._timed(times))
        elif self._gaps.holding and time.monotonic() - self.heard_at > _HOLD_AT_MOST_S:
            pieces = self._gaps.flush()
        else:
            pieces = []
        if self.lost or ended:
            pieces += self._gaps.flush()
        chunks = [chunk for piece in pieces for chunk in self._chunks(piece)]
        return [*chunks[:-1], replace(chunks[-1], last=True)] if ended else chunks

    def sync_clock(self, timeout_s: float = 0.0) -> None:
        """Follow the sender's clock. liblsl measures it in the background."""
        # It fails if not measured yet, or if the stream is lost, which `read` finds out.
        with suppress(RuntimeError):
            correction_s = self._inlet.time_correction(timeout_s)
            if not self._own_stamps:
                self._correction_s = correction_s

    def _ends_replay(self, stamps: Doubles) -> bool:
        """Our replay ends a recording by repeating a timestamp."""
        before = stamps[-2] if len(stamps) > 1 else self._last_stamp
        self._last_stamp = stamps[-1]
        return bool(abs(stamps[-1] - before) < 0.1 / self.layout.rate_hz)

    def _timed(self, stamps: Doubles) -> Doubles:
        """Learn the rate and the clock's offset from all that has just arrived, and stamp it."""
        now = self._pylsl.local_clock()
        if self._own_stamps:
            stamps = now - np.arange(len(stamps))[::-1] / self.layout.rate_hz
        if not self.is_replay:
            self._meter.add(now, stamps)
        self._offset.observe(now, now - stamps[-1] - self._correction_s)
        return stamps

    def _drain(self) -> tuple[list[Floats], list[Doubles]]:
        samples: list[Floats] = []
        stamps: list[Doubles] = []
        count = _PULL_SAMPLES
        while count == _PULL_SAMPLES and len(stamps) * count < _BUFFER_S * self.layout.rate_hz:
            try:
                _, times = self._inlet.pull_chunk(0.0, _PULL_SAMPLES, self._buffer)
            except RuntimeError:  # pylsl's LostError and its kin
                self.lost = True
                break
            if count := len(times):
                with np.errstate(over="ignore", invalid="ignore"):
                    scaled = self._buffer[:count].T[self._rows] * self._scales_uv
                    samples.append(scaled.astype(np.float32))
                stamps.append(np.where(np.isfinite(times), times, self._pylsl.local_clock()))
        return samples, stamps

    def _check_unit(self, samples_uv: Floats) -> None:
        if self.heard_at < self._probe_at:
            return
        second = math.ceil(self.layout.rate_hz)
        self._probe.append(samples_uv[:, :second])
        if sum(part.shape[1] for part in self._probe) >= second:
            spreads = spread_uv(np.concatenate(self._probe, axis=1), self._weights)
            doubt = doubt_unit(spreads[None], self._channels)
            self._doubt = doubt[0] if doubt else None
            self._probe, self._probe_at = [], self.heard_at + _UNIT_CHECK_EVERY_S

    def _age_s(self, stamp: float) -> float:
        """How long ago a sample was taken."""
        if self._own_pace:
            return 0.0
        age_s: float = self._pylsl.local_clock() - stamp - self._correction_s
        return max(0.0, age_s - self._offset.offset_s)

    def _chunks(self, piece: Piece) -> list[Chunk]:
        rate_hz, count = self.layout.rate_hz, piece.samples_uv.shape[1]
        step = math.ceil(MAX_PULL_S * rate_hz)
        now = time.time()
        return [
            Chunk(
                piece.samples_uv[:, at : at + step],
                0.0 if at else piece.gap_s,
                now - self._age_s(piece.end_stamp - max(0, count - at - step) / rate_hz),
            )
            for at in range(0, count, step)
        ]
