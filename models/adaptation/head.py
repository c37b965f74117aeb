"""The adapted model's graph: the general model's, with a correction after it."""

from typing import NamedTuple

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

from detector.arrays import Floats
from detector.engine.geometry import geometry
from detector.errors import InputError
from detector.model.card import Card
from detector.model.file import Model
from detector.model.recipe import Recipe, feature_count, row_length
from models.adaptation.correction import MOST_DOWN, MOST_UP, Correction
from models.classifiers._graph import IR_VERSION, OPSET, Graph
from models.training.model_file import model_bytes
from models.training.network.export import Value

_PREFIX = "adapted/"
_GENERAL_SCORE = "general_score"
# Eight parts of the head, as distances to the right and to the front of Cz.
_PARTS = np.array([(x, y) for x in (-0.85, -0.35, 0.35, 0.85) for y in (0.5, -0.5)], np.float32)
_PART_WIDTH = 0.4


class Scaling(NamedTuple):
    """Takes summaries, ``(epochs, parts, values)``, to the vectors that a correction compares."""

    centre: Floats
    scale: Floats

    def __call__(self, summaries: NDArray[np.floating]) -> Floats:
        vectors = (summaries - self.centre) * self.scale
        return np.asarray(vectors.reshape(len(vectors), self.centre.size), np.float32)


def check_adaptable(model: Model) -> None:
    if model.card.recipe.layout not in ("sequence", "per_channel"):
        raise InputError(
            f"the model {model.name} cannot be adapted, since its layout is "
            f"{model.card.recipe.layout}: use the shipped model, or one of `train`'s default kind"
        )


def _newest(recipe: Recipe) -> Floats:
    """Map a channel's row to the mean features of its two newest epochs."""
    width, count = feature_count(recipe), min(2, recipe.stack)
    values = row_length(recipe) // len(recipe.channels)
    return np.asarray(sum(np.eye(values, width, -n * width) for n in range(count)) / count, "f4")


def _summary(recipe: Recipe, rows: Value, places: Value, inner: Value | None) -> Value:
    """Give ``(epochs, parts, values)``: the mean of what the channels near each part show."""
    where = places @ np.eye(5)[:, [4, 1]]
    apart = (where * where) @ np.ones((2, len(_PARTS))) - where @ (2 * _PARTS.T)
    near: Value = ((apart + np.vecdot(_PARTS, _PARTS)) * -(_PART_WIDTH**-2)).op("Exp")
    weights = (near * rows.part(2, -1)).op("Transpose", perm=[0, 2, 1])
    values = rows @ _newest(recipe)
    if inner is not None:
        values = values.op("Concat", inner, axis=2)
    total: Value = weights @ rows.part(2, -1)
    return (weights @ values) / (total + 0.01)


class Summariser:
    """Runs the start of the head by itself, so that the fit sees what the adapted model will."""

    def __init__(self, recipe: Recipe) -> None:
        graph, self._recipe = Graph(), recipe
        names = ["rows", "places", *(["inner"] if recipe.is_sequence else [])]
        rows, places, *inner = (Value(graph, name) for name in names)
        summary = _summary(recipe, rows, places, inner[0] if inner else None)
        *given, found = (
            onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, None)
            for name in (*names, summary.name)
        )
        model = onnx.helper.make_model(
            onnx.helper.make_graph(graph.nodes, "summary", given, [found], graph.constants),
            ir_version=IR_VERSION,
            opset_imports=[onnx.helper.make_opsetid("", OPSET)],
        )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(model.SerializeToString(), options)

    def __call__(self, channels: tuple[str, ...], rows: Floats, inner: Floats | None) -> Floats:
        given = {
            "rows": rows.reshape(len(rows), len(channels), -1),
            "places": geometry(channels).places,
        }
        extra = {} if inner is None else {"inner": inner}
        return np.asarray(self._session.run(None, given | extra)[0])


def _rename(graph: onnx.GraphProto, old: str, new: str) -> None:
    for node in graph.node:
        for names in (node.input, node.output):
            names[:] = [new if name == old else name for name in names]


def with_head(general: Model, scaling: Scaling, correction: Correction, card: Card) -> Model:
    recipe, graph = general.card.recipe, Graph(_PREFIX)
    rows = Value(graph, "features")
    if recipe.is_sequence:
        summary = _summary(recipe, rows, Value(graph, "places"), Value(graph, "inner"))
    else:
        places = Value(graph, graph.op("Identity", geometry(recipe.channels).places))
        by_channel = rows.op("Reshape", graph.integers([0, len(recipe.channels), -1]))
        summary = _summary(recipe, by_channel, places, None)
    centres = correction.centres
    vectors = ((summary - scaling.centre) * scaling.scale).op("Flatten") * correction.emphasis
    near = vectors @ (2 * centres.T) - np.vecdot(centres, centres)
    bumps = (near - (vectors * vectors) @ np.ones((centres.shape[1], 1))).op("Exp")
    sums, score = bumps @ correction.heights[:, None], Value(graph, _GENERAL_SCORE)
    sums = sums.op("Reshape", score.op("Shape"))
    rise, fall, spill = correction.strength
    moved = sums.op("Clip", -MOST_DOWN, 0) * fall + (sums - spill).op("Clip", 0, MOST_UP) * rise
    raised = score * moved.op("Exp")
    adapted = raised / (raised - (score - 1))

    model = onnx.load_from_string(general.content)
    _rename(model.graph, "score", _GENERAL_SCORE)
    last = onnx.helper.make_node("Identity", [adapted.name], ["score"])
    model.graph.node.extend([*graph.nodes, last])
    model.graph.initializer.extend(graph.constants)
    return Model(model_bytes(model, card))


def general_part(model: Model) -> Model:
    """Take an adapted model's head off again. Its card stays."""
    if model.card.adapted is None:
        return model
    whole = onnx.load_from_string(model.content)
    nodes = [node for node in whole.graph.node[:-1] if not node.output[0].startswith(_PREFIX)]
    constants = [one for one in whole.graph.initializer if not one.name.startswith(_PREFIX)]
    # The head's parts come last.
    del whole.graph.node[len(nodes) :], whole.graph.initializer[len(constants) :]
    _rename(whole.graph, _GENERAL_SCORE, "score")
    return Model(model_bytes(whole, model.card))
