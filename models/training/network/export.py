"""Write the network as the ONNX graph of a format 2 model.

It uses only operators whose every digit is the same for one epoch as for a batch.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import onnx
from numpy.typing import ArrayLike

from detector.arrays import Floats
from models.classifiers._graph import IR_VERSION, OPSET, Graph
from models.training.network.layers import DILATIONS, PLACES, run_network

_END = 2**62
# Far enough out for a score of 0 or 1, and near enough for 32 bits to hold the odds.
LOGIT_LIMIT = 30


@dataclass(frozen=True)
class Value:
    """A named value of a graph under construction. Arithmetic on it adds nodes."""

    graph: Graph
    name: str

    def op(self, kind: str, *others: "Value | ArrayLike", **attributes: Any) -> "Value":
        names = [other.name if isinstance(other, Value) else other for other in others]
        return Value(self.graph, self.graph.op(kind, self.name, *names, **attributes))

    def part(self, axis: int, start: int, stop: int = _END) -> "Value":
        return self.op("Slice", *(self.graph.integers([n]) for n in (start, stop, axis)))

    def __add__(self, other: Any) -> "Value":
        return self.op("Add", other)

    def __sub__(self, other: Any) -> "Value":
        return self.op("Sub", other)

    def __mul__(self, other: Any) -> "Value":
        return self.op("Mul", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.op("Div", other)

    def __rtruediv__(self, other: float) -> "Value":
        return Value(self.graph, self.graph.op("Div", other, self.name))

    def __matmul__(self, other: Any) -> "Value":
        return self.op("MatMul", other)


class _Writer:
    """`Operations` that add nodes. Each look at the past takes its own part of ``context``."""

    def __init__(self, context: Value) -> None:
        self._context, self._used = context, 0
        self.kept: list[Value] = []

    def relu(self, x: Value) -> Value:
        return x.op("Relu")

    def sqrt(self, x: Value) -> Value:
        return x.op("Sqrt")

    def join(self, *parts: Value) -> Value:
        return parts[0].op("Concat", *parts[1:], axis=-1)

    def across(self, x: Value) -> Value:
        return x.op("Transpose", perm=[0, 2, 1])

    def earlier(self, x: Value, epochs: int) -> tuple[Value, Value]:
        start, self._used = self._used, self._used + 2 * epochs
        line = self._context.part(0, start, self._used).op("Concat", x, axis=0)
        self.kept.append(line.part(0, -2 * epochs))
        return line.part(0, epochs, -epochs), line.part(0, 0, -2 * epochs)

    def dropout(self, x: Value) -> Value:
        return x


def network_graph(weights: Mapping[str, Floats]) -> onnx.ModelProto:
    """The first layer of ``weights`` must take whole rows."""
    graph, (values, width), steps = Graph(), weights["row"].shape, 2 * sum(DILATIONS)
    rows, places, links, context = (
        Value(graph, n) for n in ("features", "places", "links", "context")
    )
    writer, usable = _Writer(context), rows.part(2, -1)
    near_and_twin = links.part(0, 0, 1), links.part(0, 1, 2)
    logits, inner, count = run_network(writer, weights, rows, usable, places, near_and_twin)
    odds = logits.op("Clip", -LOGIT_LIMIT, LOGIT_LIMIT).op("Exp") * usable
    total = writer.across(usable) @ odds
    shares = odds / (total + 1e-20)
    outputs = {
        "score": (total / (total + count)).op("Reshape", graph.integers([-1])),
        # One channel takes nearly all of the odds. Their fourth root names its whole field.
        "channel_scores": shares.op("Sqrt").op("Sqrt").op("Squeeze", graph.integers([2])),
        "inner": inner,
        "next_context": writer.kept[0].op("Concat", *writer.kept[1:], axis=0),
    }
    graph.nodes += [onnx.helper.make_node("Identity", [v.name], [n]) for n, v in outputs.items()]

    def described(**shapes: list[int | str]) -> list[onnx.ValueInfoProto]:
        kind = onnx.TensorProto.FLOAT
        return [onnx.helper.make_tensor_value_info(n, kind, shape) for n, shape in shapes.items()]

    whole = onnx.helper.make_graph(
        graph.nodes,
        "sequence_net",
        described(
            features=["epochs", "channels", values],
            places=["channels", PLACES],
            links=[2, "channels", "channels"],
            context=[steps, "channels", width],
        ),
        described(
            score=["epochs"],
            channel_scores=["epochs", "channels"],
            inner=["epochs", "channels", width],
            next_context=[steps, "channels", width],
        ),
        graph.constants,
    )
    opsets = [onnx.helper.make_opsetid("", OPSET)]
    return onnx.helper.make_model(whole, ir_version=IR_VERSION, opset_imports=opsets)
