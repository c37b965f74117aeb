"""Turn a fitted two-class estimator into the graph that the engine runs.

An estimator of ours has ``emit(graph, rows)``, which adds its ``predict_proba`` or ``transform``
to a :class:`Graph`, or ``to_onnx()``, which gives a whole model. skl2onnx converts scikit-learn's
own, but for two kinds: in 1.20 its LDA gives other chances than scikit-learn's, and its SVC reads
attributes that scikit-learn is removing.
"""

from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from sklearn.base import is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import VotingClassifier
from sklearn.pipeline import Pipeline

# Old enough for every onnxruntime that the package allows.
OPSET = 17
ML_OPSET = 3
IR_VERSION = 9


class Graph:
    """Gathers nodes. A value is its name; each method gives the name of its result."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = prefix
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def op(self, kind: str, *inputs: str | ArrayLike, **attributes: Any) -> str:
        """Add an ONNX operator. Inputs that are not names become float32 constants."""
        names = [x if isinstance(x, str) else self._constant(x, np.float32) for x in inputs]
        name = f"{self._prefix}{kind}_{len(self.nodes)}"
        self.nodes.append(onnx.helper.make_node(kind, names, [name], **attributes))
        return name

    def integers(self, values: ArrayLike) -> str:
        return self._constant(values, np.int64)

    def affine(self, rows: str, weights: ArrayLike, bias: ArrayLike) -> str:
        return self.op("Add", self.op("MatMul", rows, weights), bias)

    def apply(self, estimator: Any, rows: str) -> str:
        """Add a classifier's ``predict_proba``, or a transformer's ``transform``."""
        if hasattr(estimator, "emit"):
            return str(estimator.emit(self, rows))
        if isinstance(estimator, Pipeline):
            for _, step in estimator.steps:
                rows = self.apply(step, rows)
            return rows
        if isinstance(estimator, VotingClassifier):
            weights = np.asarray(estimator.weights or [1] * len(estimator.estimators_))
            votes = zip(estimator.estimators_, weights / weights.sum(), strict=True)
            return self.op("Sum", *(self.op("Mul", self.apply(e, rows), w) for e, w in votes))
        if isinstance(estimator, CalibratedClassifierCV):
            (fitted,) = estimator.calibrated_classifiers_
            (platt,) = fitted.calibrators
            scaled = self.op("Mul", self._margin(fitted.estimator, rows), -platt.a_)
            return self._chances(self.op("Sub", scaled, platt.b_))
        if isinstance(estimator, LinearDiscriminantAnalysis):
            return self._chances(self._margin(estimator, rows))
        return self._convert(estimator, rows)

    def gaussians(self, rows: str, centres: NDArray[Any], gamma: float) -> str:
        """Give ``exp(-gamma * squared distance)`` from each row to each centre."""
        near = self.affine(rows, 2 * gamma * centres.T, -gamma * np.vecdot(centres, centres))
        own = self.op("Mul", self.op("ReduceSumSquare", rows, axes=[1]), gamma)
        return self.op("Exp", self.op("Sub", near, own))

    def _margin(self, estimator: Any, rows: str) -> str:
        """Add ``decision_function``, as ``(rows, 1)``, of a linear model or an SVC."""
        if hasattr(estimator, "coef_"):
            return self.affine(rows, estimator.coef_.reshape(-1, 1), estimator.intercept_)
        vectors, gamma = estimator.support_vectors_, estimator._gamma
        if estimator.kernel == "rbf":
            kernel = self.gaussians(rows, vectors, gamma)
        elif estimator.kernel == "poly":
            products = self.affine(rows, gamma * vectors.T, estimator.coef0)
            kernel = self.op("Pow", products, estimator.degree)
        else:
            raise NotImplementedError(f"no export for a {estimator.kernel} kernel")
        return self.affine(kernel, estimator.dual_coef_.T, estimator.intercept_)

    def _chances(self, logit: str) -> str:
        return self.op("Sigmoid", self.op("Mul", logit, [-1, 1]))

    def _constant(self, values: ArrayLike, kind: type[np.generic]) -> str:
        name = f"{self._prefix}constant_{len(self.constants)}"
        self.constants.append(onnx.numpy_helper.from_array(np.asarray(values, kind), name))
        return name

    def _convert(self, estimator: Any, rows: str) -> str:
        from skl2onnx import convert_sklearn
        from skl2onnx.common.data_types import FloatTensorType

        model = convert_sklearn(
            estimator,
            name="part",
            initial_types=[("rows", FloatTensorType([None, estimator.n_features_in_]))],
            options={id(estimator): {"zipmap": False}} if is_classifier(estimator) else None,
            target_opset={"": OPSET, "ai.onnx.ml": ML_OPSET},
        )
        part = onnx.compose.add_prefix_graph(model.graph, f"part_{len(self.nodes)}_")
        self.nodes += [onnx.helper.make_node("Identity", [rows], [part.input[0].name]), *part.node]
        self.constants += part.initializer
        return str(part.output[-1].name)


def to_graph(estimator: Any, values: int) -> onnx.ModelProto:
    """Map ``features`` ``(rows, values)`` to ``score``, the chance of the second class."""
    if hasattr(estimator, "to_onnx"):
        own: onnx.ModelProto = estimator.to_onnx()
        return own

    graph, helper = Graph(), onnx.helper
    chance = graph.op("Gather", graph.apply(estimator, "features"), graph.integers(1), axis=1)
    # A float32 sum of votes can pass 1 by a rounding error.
    graph.op("Clip", chance, 0, 1)
    graph.nodes[-1].output[0] = "score"
    whole = helper.make_graph(
        graph.nodes,
        "classifier",
        [helper.make_tensor_value_info("features", onnx.TensorProto.FLOAT, [None, values])],
        [helper.make_tensor_value_info("score", onnx.TensorProto.FLOAT, [None])],
        graph.constants,
    )
    opsets = [helper.make_opsetid("", OPSET), helper.make_opsetid("ai.onnx.ml", ML_OPSET)]
    return helper.make_model(whole, ir_version=IR_VERSION, opset_imports=opsets)
