"""The largest input that is accepted. docs/files.md states the same figures."""

MAX_DURATION_S = 72 * 3600
MAX_CHANNELS = 512
MAX_RATE_HZ = 32_768
MAX_RECORD_BYTES = 64 * 2**20
MAX_MIXED_RECORD_SAMPLES = 100_000
MAX_TEXT_BYTES = 16 * 2**20
