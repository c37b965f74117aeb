"""Pictures that several papers share."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from models.papers._report import Finding, method_of

BLUE, ORANGE = "#1f5fa8", "#c8620a"


def panels(title: str, rows: int, columns: int, height_in: float = 5) -> tuple[Figure, list[Axes]]:
    figure = Figure((5.5 * columns, height_in * rows), layout="constrained")
    figure.suptitle(title)
    all_axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in all_axes:
        axes.grid(alpha=0.3)
    return figure, all_axes


def accuracies(
    axes: Axes, title: str, findings: Sequence[Finding], name: Callable[[Finding], str] = method_of
) -> None:
    """Draw a line for each accuracy: as published, as measured, and measured without the leak."""
    shown = [finding for finding in findings if finding.metric == "accuracy"]
    places = np.arange(len(shown))
    theirs = np.array([finding.published for finding in shown], float)
    axes.plot(theirs, places, "D", color="black", fillstyle="none", label="published")
    for label, measures, shift, colour, marker in (
        ("measured ± SD", [finding.measured for finding in shown], 0.0, BLUE, "o"),
        ("leak-free ± SD", [finding.leak_free for finding in shown], 0.3, ORANGE, "s"),
    ):
        if any(measures):
            values, sds = np.array([m[:2] if m else (None, None) for m in measures], float).T
            axes.errorbar(values, places + shift, xerr=sds, fmt=marker, c=colour, ms=4, label=label)
    # A case is named after a user's folder, which must not be read as mathematics.
    axes.set_yticks(places, [name(finding) for finding in shown], size=8, parse_math=False)
    axes.set(title=title, xlabel="accuracy", ylim=(len(shown), -1))
    axes.legend(fontsize=8)
