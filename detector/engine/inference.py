"""Features in, the model's outputs out, with all that the model remembers of one source."""

from collections.abc import Iterator

from detector.arrays import Flags, Floats
from detector.engine.extraction import Features
from detector.engine.geometry import geometry
from detector.engine.stacking import Rows, Stacker, split_where_fresh
from detector.model.file import Model
from detector.model.graphs import Answer, RowGraph
from detector.model.recipe import Recipe


class Inference:
    """Runs a model over one source's epochs, in order. ``recipe`` is the extractor's."""

    def __init__(self, model: Model, recipe: Recipe) -> None:
        self._graph, self._channels = model.graph, recipe.channels
        self._stacker = Stacker(recipe)
        self._context: Floats | None = None

    def switch_model(self, model: Model) -> None:
        """Go on with another form of the same general model, keeping all that is remembered."""
        self._graph = model.graph

    def push(self, features: Features) -> Iterator[tuple[Features, Rows, Answer]]:
        """Score the epochs, in one part or more. Only a row that is ready has a true score."""
        for part in split_where_fresh(features):
            rows = self._stacker.push(part)
            yield part, rows, self._run(rows.values, part.fresh[0])

    def _run(self, rows: Floats, fresh: Flags) -> Answer:
        if isinstance(self._graph, RowGraph):
            return self._graph.run(rows)
        if self._context is None:
            self._context = self._graph.blank_context(len(fresh))
        self._context[:, fresh] = 0
        answer, self._context = self._graph.run(rows, self._context, *geometry(self._channels))
        return answer
