"""The report's figures, as SVG that needs no other file."""

import base64
import struct
import zlib
from collections.abc import Callable, Sequence
from html import escape

import numpy as np

from detector.arrays import Floats
from detector.labels import Span
from server.montages import ecg_row, side_of
from server.schemas import StudyTrend
from server.traces import Excerpt

WIDTH, _LEFT = 1000, 118
PLOT_WIDTH = WIDTH - _LEFT - 12
LEFT_COLOUR, RIGHT_COLOUR, SEIZURE_COLOUR = "#1558b0", "#b3400f", "#c4162a"
BAND_HZ = 1, 40
_ROW_HEIGHT, _ROW_GAP = 72, 12
_HEAT = np.array([(255, 255, 255), (150, 205, 225), (60, 130, 190), (90, 40, 130), (230, 60, 30)])
_HEAT_DB = -15, 35
_ROW_UV = 50, 75, 100, 150, 200, 300, 500, 750, 1000, 2000, 5000
_Values = Sequence[float | None]


def _text(x: float, y: float, words: str, anchor: str = "start", fill: str = "#222") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} fill="{fill}">{escape(words)}</text>'


def _box(x: float, y: float, width: float, height: float, style: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" {style}/>'


def _svg(height: float, title: str, parts: Sequence[str]) -> str:
    frame = f'viewBox="0 0 {WIDTH} {height:.0f}" role="img" aria-label="{escape(title)}"'
    return f'<svg {frame} font-size="13">{"".join(parts)}</svg>'


def _line(ys: Floats, colour: str, style: str = "") -> str:
    """Draw evenly spaced values across the plot, with a break at each NaN."""
    known = np.isfinite(ys)
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2).tolist()
    tenths, path = np.rint(np.nan_to_num(ys) * 10).astype(int), []
    for first, stop in edges:
        steps = " 1 ".join(map(str, [0, *np.diff(tenths[first:stop]).tolist()]))
        path.append(f"M{first} {tenths[first]}l.5 {steps} .5 0")
    scale = f"translate({_LEFT}) scale({PLOT_WIDTH / max(len(ys), 1):.5f} .1)"
    return f'<path class="line" transform="{scale}" stroke="{colour}" {style} d="{"".join(path)}"/>'


def _bars(lows: Floats, highs: Floats, colour: str, opacity: float = 1) -> str:
    """Fill each point from one height to the other, so that a lone point shows too."""
    step = PLOT_WIDTH / max(len(lows), 1)
    path = (
        f"M{_LEFT + (at + 0.5) * step:.1f} {low + 0.3:.1f}V{high - 0.3:.1f}"
        for at, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True))
        if np.isfinite(low + high)
    )
    style = f'stroke="{colour}" stroke-width="{step + 0.3:.2f}" opacity="{opacity}"'
    return f'<path {style} d="{"".join(path)}"/>'


def _heat_map(steps: np.ndarray, top: float) -> str:
    """Draw ``(points, frequencies)`` as a PNG with a palette."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    levels = np.linspace(*_HEAT_DB, len(_HEAT))
    palette = np.array([np.interp(np.arange(256) / 2 - 40, levels, part) for part in _HEAT.T]).T
    lines = np.pad(steps.T[::-1], ((0, 0), (1, 0)))
    png = b"\x89PNG\r\n\x1a\n" + chunk(
        b"IHDR", struct.pack(">IIBBBBB", *steps.shape, 8, 3, 0, 0, 0)
    )
    png += chunk(b"PLTE", palette.astype(np.uint8).tobytes())
    png += chunk(b"IDAT", zlib.compress(lines.tobytes())) + chunk(b"IEND", b"")
    place = f'x="{_LEFT}" y="{top}" width="{PLOT_WIDTH}" height="{_ROW_HEIGHT}"'
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    return f'<image {place} preserveAspectRatio="none" href="{source}"/>'


def _aeeg_scale(values_uv: Floats) -> Floats:
    """As is usual, linear up to 10 µV and logarithmic above."""
    above = 1 + np.log10(np.maximum(values_uv, 10) / 10)
    return np.asarray(np.where(values_uv < 10, values_uv / 10, above) / 2.7)


def trend_figure(
    trend: StudyTrend, seizures: Sequence[Span], ticks: Sequence[tuple[float, str]]
) -> str:
    """``ticks`` are seconds of the study, each with its words."""
    points, parts, top = len(trend.scores), [], 16

    def x(at_s: float) -> float:
        return _LEFT + PLOT_WIDTH * at_s / (points * trend.step_s)

    def y(values: _Values, scale: Callable[[Floats], Floats] = np.asarray) -> Floats:
        shares = np.clip(scale(np.array(values, np.float32)), 0, 1)
        return np.asarray(top + _ROW_HEIGHT * (1 - shares), np.float32)

    def row(name: str, marks: dict[str, float], *drawn: str) -> None:
        nonlocal top
        parts.extend([*drawn, _box(_LEFT, top, PLOT_WIDTH, _ROW_HEIGHT, 'class="frame"')])
        parts.extend(_text(0, top + 32 + 15 * at, line) for at, line in enumerate(name.split("|")))
        for words, share in marks.items():
            height = min(max(_ROW_HEIGHT * (1 - share) + 4, 10), _ROW_HEIGHT)
            parts.append(_text(_LEFT - 4, top + height, words, "end", "#555"))
        top += _ROW_HEIGHT + _ROW_GAP

    for onset_s, end_s in seizures:
        parts.append(
            _box(x(onset_s), 3, max(x(end_s) - x(onset_s), 2), 10, f'fill="{SEIZURE_COLOUR}"')
        )
    parts.append(_text(0, 13, "Seizures"))
    unscored = [1.0 if lost_s > 0.05 else None for lost_s in trend.unscored_s]
    row(
        "Score",
        {"0": 0, "1": 1},
        _bars(y([0] * points), y(unscored), "#c9c9c9"),
        _bars(y([0] * points), y(trend.scores), "#333"),
        _line(y(trend.thresholds), SEIZURE_COLOUR, 'stroke-dasharray="5 4"'),
    )
    spectra = np.frombuffer(base64.b64decode(trend.spectra), np.uint8).reshape(points, 2, -1)
    for at, name in enumerate(("left", "right")):
        row(f"Spectrum,|{name} (Hz)", {"1": 0, "13": 0.5, "25": 1}, _heat_map(spectra[:, at], top))
    sides = ("left", trend.left, LEFT_COLOUR), ("right", trend.right, RIGHT_COLOUR)
    for name, side, colour in sides:
        band = _bars(y(side.aeeg_lower_uv, _aeeg_scale), y(side.aeeg_upper_uv, _aeeg_scale), colour)
        row(f"aEEG,|{name} (µV)", {"0": 0, "10": 1 / 2.7, "100": 2 / 2.7}, band)
    middle, leaning = y([0.5] * points), y(trend.asymmetry, lambda v: np.asarray((1 - v) / 2))
    row(
        "Asymmetry",
        {"right": 0, "left": 1},
        _bars(middle, np.minimum(leaning, middle), LEFT_COLOUR),
        _bars(np.maximum(leaning, middle), middle, RIGHT_COLOUR),
    )
    lines = (
        _line(y(side.rhythmicity), colour, 'style="stroke-width:1px"') for _, side, colour in sides
    )
    row("Rhythmicity", {"0": 0, "1": 1}, *lines)
    for at_s, words in ticks:
        parts.append(_box(x(at_s), top - _ROW_GAP, 1, 5, 'fill="#555"'))
        anchor = "end" if x(at_s) > WIDTH - 50 else "middle"
        parts.append(_text(x(at_s), top + 7, words, anchor))
    return _svg(top + 12, "Trends of the whole study", parts)


def _filtered(values: Floats, rate_hz: float) -> Floats:
    """Keep `BAND_HZ`, with no shift in time."""
    known = np.isfinite(values)
    means = np.nansum(values, axis=1, keepdims=True) / known.sum(axis=1, keepdims=True).clip(1)
    centred = np.where(known, values - means, 0)
    mirrored = np.concatenate([centred, centred[:, ::-1]], axis=1)
    hz = np.fft.rfftfreq(mirrored.shape[1], 1 / rate_hz)
    gains = hz / np.hypot(hz, BAND_HZ[0]) / np.sqrt(1 + (hz / BAND_HZ[1]) ** 16)
    found = np.fft.irfft(np.fft.rfft(mirrored) * gains, mirrored.shape[1])[:, : values.shape[1]]
    return np.where(known, found, np.nan).astype(np.float32)


def eeg_figure(shown: Excerpt, onset_s: float, clock: Callable[[float], str]) -> str:
    """Draw a page with negative up, as EEG is read, and a line at the onset."""
    step = max(1, int(shown.rate_hz // 120))
    values = _filtered(shown.samples_uv, shown.rate_hz)[:, ::step]
    ecg, length_s = ecg_row(shown.layout), shown.end_s - shown.start_s
    sizes = np.percentile(np.abs(np.nan_to_num(values)), 98, axis=1)
    usual_uv = np.percentile(np.delete(sizes, [] if ecg is None else [ecg]), 75)
    row_uv = next((size for size in _ROW_UV if size >= 1.5 * usual_uv), _ROW_UV[-1])
    pitch = min(60, 500 / len(values))
    bottom, parts = pitch * (len(values) + 1), []

    def x(at_s: float) -> float:
        return _LEFT + PLOT_WIDTH * (at_s - shown.start_s) / length_s

    for second in range(int(length_s + 0.01) + 1):
        parts.append(_box(x(shown.start_s + second), 0, 0.7, bottom, 'fill="#d8d8d8"'))
        if second % 3 == 0 and second < length_s - 1:
            words = clock(shown.start_s + second)
            parts.append(_text(x(shown.start_s + second), bottom + 15, words, "middle"))
    lost = np.isnan(values).all(axis=0)
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    for left, right in (_LEFT + edges * PLOT_WIDTH / values.shape[1]).tolist():
        parts.append(_box(left, 0, right - left, bottom, 'fill="#e8e8e8"'))
        parts += [_text((left + right) / 2, bottom / 2, "No EEG", "middle")] * (right - left > 60)
    parts.append(_box(x(onset_s) - 1, 0, 2, bottom, f'fill="{SEIZURE_COLOUR}"'))
    for at, (label, row) in enumerate(zip(shown.labels, values, strict=True)):
        colour = "#222" if at == ecg else (LEFT_COLOUR, "#222", RIGHT_COLOUR)[side_of(label) + 1]
        size = max(2.5 * float(np.abs(np.nan_to_num(row)).max()), 1e-6) if at == ecg else row_uv
        level = pitch * (at + 1)
        parts.append(_line(level + np.clip(row / size, -3, 3) * pitch, colour))
        parts.append(_text(_LEFT - 8, level + 4, label[:14], "end", colour))
    parts.append(_box(2, bottom - pitch, 2, pitch, 'fill="#222"'))
    parts.append(_text(0, bottom + 15, f"{row_uv} µV"))
    return _svg(bottom + 20, "EEG at the onset", parts)
