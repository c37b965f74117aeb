"""Run the two kinds of graph that a model file can hold."""

from typing import Any, NamedTuple

import numpy as np

from detector.arrays import Floats
from detector.model.recipe import Recipe, row_length


class Answer(NamedTuple):
    """``scores`` is ``(epochs,)``, from 0 to 1, and the others are ``(epochs, channels, ...)``."""

    scores: Floats
    channel_scores: Floats | None
    inner: Floats | None = None


class RowGraph:
    """Format 1: maps ``features`` ``(rows, values)`` to ``score`` and maybe ``channel_scores``."""

    def __init__(self, session: Any, recipe: Recipe) -> None:
        self._session, outputs = session, [output.name for output in session.get_outputs()]
        self._outputs = ["score", *(["channel_scores"] if "channel_scores" in outputs else [])]
        self.run(np.zeros((1, row_length(recipe)), np.float32))

    def run(self, rows: Floats) -> Answer:
        # Row by row, because the last digit of some operators depends on the size of a batch.
        found = [self._session.run(self._outputs, {"features": row[None]}) for row in rows]
        scores, *by_channel = map(np.concatenate, zip(*found, strict=True))
        return Answer(scores.reshape(len(rows)), by_channel[0] if by_channel else None)


class SequenceGraph:
    """Format 2: scores consecutive epochs of any channels, given what it kept of earlier ones.

    It takes ``features`` ``(epochs, channels, values)``, the channels' ``places`` and ``links``,
    and ``context`` ``(steps, channels, width)``, which is zero at first. It gives ``score``,
    ``channel_scores``, each channel's ``inner`` features, and ``next_context``.
    """

    _OUTPUTS = "score", "channel_scores", "inner", "next_context"

    def __init__(self, session: Any, recipe: Recipe) -> None:
        self._session = session
        shapes = {given.name: given.shape for given in session.get_inputs()}
        self._steps, _, self._width = shapes["context"]
        values = row_length(recipe) // len(recipe.channels)
        self._batches_exactly = all(self._try_batch(count, values) for count in (1, 5, 18))

    def blank_context(self, channels: int) -> Floats:
        return np.zeros((self._steps, channels, self._width), np.float32)

    def run(
        self, rows: Floats, context: Floats, places: Floats, links: Floats
    ) -> tuple[Answer, Floats]:
        """Give the answer, and the context for the epochs that follow."""
        size = len(rows) if self._batches_exactly else 1
        return self._run(rows, context, places, links, size)

    def _run(
        self, rows: Floats, context: Floats, places: Floats, links: Floats, size: int
    ) -> tuple[Answer, Floats]:
        parts, fixed = [], {"places": places, "links": links}
        for at in range(0, len(rows), size):
            given = {"features": rows[at : at + size], "context": context, **fixed}
            *part, context = self._session.run(self._OUTPUTS, given)
            parts.append(part)
        fields = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        return Answer(*fields), context

    def _try_batch(self, channels: int, values: int) -> bool:
        """Chunking must change no digit, which not every processor's kernels allow in a batch."""
        rng = np.random.default_rng(0)
        rows = rng.random((7, channels, values), np.float32)
        rows[..., -1] = 1
        layout = (
            rng.random((channels, 5), np.float32),
            rng.random((2, channels, channels), np.float32),
        )
        one, whole = (self._run(rows, self.blank_context(channels), *layout, n)[0] for n in (1, 7))
        return all(
            np.array_equal(np.asarray(a), np.asarray(b)) for a, b in zip(one, whole, strict=True)
        )
