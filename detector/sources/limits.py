"""The largest input that is accepted. docs/files.md states the same figures."""

from detector.errors import InputError

MAX_DURATION_S = 72 * 3600
MAX_CHANNELS = 512
MAX_RATE_HZ = 32_768
MAX_RECORD_BYTES = 64 * 2**20
MAX_MIXED_RECORD_SAMPLES = 100_000
MAX_TEXT_BYTES = 16 * 2**20
MAX_UNPACKED_BYTES = 64 * 10**9
MAX_ZIP_FILES = 1000
# EEG packs to about a half or a quarter. Small files may be mostly padding.
MAX_PACKING_RATIO = 100
_ANY_RATIO_BYTES = 32 * 2**20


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


def check_unpacking(
    packed_bytes: int, size_bytes: int, most_bytes: int = MAX_UNPACKED_BYTES
) -> None:
    if size_bytes > most_bytes:
        raise InputError(f"it unpacks past the limit of {most_bytes // 10**6} MB; split it")
    if size_bytes > max(_ANY_RATIO_BYTES, MAX_PACKING_RATIO * packed_bytes):
        raise InputError(
            f"it unpacks past the limit of {MAX_PACKING_RATIO} times its size, which EEG does not; "
            "if it is a recording, unpack it yourself"
        )


def check_rate(rate_hz: float) -> None:
    if rate_hz > MAX_RATE_HZ:
        raise InputError(f"it is sampled above the limit of {MAX_RATE_HZ} Hz; export it slower")
