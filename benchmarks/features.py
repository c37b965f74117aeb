"""The paper's features on an hour of 23 channels, against SciPy's Welch alone."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Finding, best_s
from benchmarks.recordings import RATE_HZ, hour_of_epochs, scipy_welch
from detector.engine.extraction import BATCH
from detector.model.recipe import Recipe, epoch_features


def run(_: Path) -> Iterator[Finding]:
    epochs, recipe = hour_of_epochs(), Recipe(families=("welch", "lpc"), rate_hz=RATE_HZ)

    def ours() -> object:
        return [epoch_features(recipe, epochs[at : at + BATCH]) for at in range(0, 1800, BATCH)]

    scipy_s, single_s, ours_s = best_s(scipy_welch, lambda: scipy_welch(single=True), ours)
    measured = f"{scipy_s / ours_s:.1f} times as fast ({ours_s:.3f} s against {scipy_s:.3f} s)"
    yield Finding("Welch and LPC", measured, "8 times", scipy_s / ours_s >= 8)
    yield Finding("against SciPy in 32 bits", f"{single_s / ours_s:.1f} times ({single_s:.3f} s)")
