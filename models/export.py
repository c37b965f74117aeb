"""Turn a fitted two-class estimator into the graph that the engine runs."""

from typing import Any

import numpy as np
import onnx

# Old enough for every onnxruntime that the package allows.
OPSET = 17
IR_VERSION = 9


def to_graph(estimator: Any, values: int) -> onnx.ModelProto:
    """Map ``features`` ``(rows, values)`` to ``score``, the chance of the second class."""
    if hasattr(estimator, "to_onnx"):
        own: onnx.ModelProto = estimator.to_onnx()
        return own

    from skl2onnx import convert_sklearn
    from skl2onnx.common.data_types import FloatTensorType

    last = estimator.steps[-1][1] if hasattr(estimator, "steps") else estimator
    model: onnx.ModelProto = convert_sklearn(
        estimator,
        name="classifier",
        initial_types=[("features", FloatTensorType([None, values]))],
        options={id(last): {"zipmap": False}},
        target_opset={"": OPSET, "ai.onnx.ml": 3},
    )
    graph = model.graph
    graph.initializer.append(onnx.numpy_helper.from_array(np.array(1, np.int64), "second_class"))
    chances = graph.output[1].name
    graph.node.append(onnx.helper.make_node("Gather", [chances, "second_class"], ["score"], axis=1))
    del graph.output[:]
    graph.output.append(onnx.helper.make_tensor_value_info("score", onnx.TensorProto.FLOAT, [None]))
    # The converter lists these in an order that differs from run to run.
    model.opset_import.sort(key=lambda opset: opset.domain)
    return model
