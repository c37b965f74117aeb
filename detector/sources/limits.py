"""The largest input that is accepted. docs/files.md states the same figures."""

from detector.errors import InputError

MAX_DURATION_S = 72 * 3600
MAX_CHANNELS = 512
MAX_RATE_HZ = 32_768
MAX_RECORD_BYTES = 64 * 2**20
MAX_MIXED_RECORD_SAMPLES = 100_000
MAX_TEXT_BYTES = 16 * 2**20


def check_duration(duration_s: float) -> None:
    if duration_s > MAX_DURATION_S:
        raise InputError(
            f"it lasts {duration_s / 3600:.4g} h and the limit is {MAX_DURATION_S // 3600} h; "
            "split it into shorter files"
        )


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"it has {count} channels and the limit is {MAX_CHANNELS}; "
            "export the scalp EEG channels alone"
        )


def check_rate(rate_hz: float) -> None:
    if rate_hz > MAX_RATE_HZ:
        raise InputError(f"it is sampled above the limit of {MAX_RATE_HZ} Hz; export it slower")
