"""A signal that depends on no random generator and on no code of the product."""

import numpy as np

LABELS = "Fp1 F7 T7 P7 O1 F3 C3 P3 Fp2 F4 C4 P4 O2 F8 T8 P8 Fz Cz Pz".split()  # noqa: SIM905
RATE_HZ = 200


def frozen_eeg():
    """Give 30 s of ``(LABELS, samples)``: a sum of tones, with a large rhythm from 14 s on."""
    time_s, rows = np.arange(30 * RATE_HZ) / RATE_HZ, np.arange(len(LABELS))[:, None]
    tones_hz = np.arange(0.3, 45, 0.173)
    eeg = sum(
        8 / np.sqrt(hz) * np.sin(2 * np.pi * hz * time_s + (k + 1) ** 2 * np.sqrt(rows + 2))
        for k, hz in enumerate(tones_hz)
    )
    rhythm = np.sin(2 * np.pi * 4.3 * time_s) ** 3 * np.clip((time_s - 14) / 6, 0, 1)
    return eeg + 150 * np.exp(-np.abs(rows - 2)) * rhythm
