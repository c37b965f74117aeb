"""A network with one layer of sigmoids, trained on all rows at once by the gradient's sign."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from models.classifiers._graph import Graph
from models.classifiers._parts import Affine, Matrix, Network

# Maps the gradient to the change of the weights.
Rule = Callable[[Matrix], Matrix]

# The mean squared error at which training ends, as in Encog's examples.
_TARGET_ERROR = 0.01


class Rprop:
    """A weight's step grows by 1.2 while its gradient keeps its sign, and halves when it turns."""

    def __init__(self, first_step: float) -> None:
        self._steps: Matrix | float = first_step
        self._last: Matrix | float = 0.0

    def __call__(self, gradient: Matrix) -> Matrix:
        signs = np.sign(gradient)
        turn = signs * self._last
        self._steps = np.clip(
            self._steps * np.select([turn > 0, turn < 0], [1.2, 0.5], 1), 1e-6, 50
        )
        self._last = last = np.where(turn < 0, 0, signs)
        return np.asarray(-last * self._steps)


class SignNetwork(Network):
    """Reads a row in ``steps`` equal parts, the last part first, and feeds its hidden layer back.

    With one step it is a plain perceptron. The sigmoids are tanh.
    """

    def __init__(
        self,
        hidden: int = 20,
        steps: int = 1,
        step_size: float = 0.01,
        epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.steps = steps
        self.step_size = step_size
        self.epochs = epochs
        self.random_state = random_state

    def _rule(self) -> Rule:
        return Rprop(self.step_size)

    def _fit(self, rows: Matrix, targets: Matrix) -> None:
        if rows.shape[1] % self.steps:
            raise ValueError(f"{rows.shape[1]} feature(s) do not make {self.steps} equal steps.")
        rng, rule = np.random.default_rng(self.random_state), self._rule()
        sizes = rows.shape[1] // self.steps, self.hidden, self.hidden
        widths = self.hidden, self.hidden, targets.shape[1]
        # Inputs to hidden, hidden to hidden, hidden to outputs; then the two biases.
        drawn = [rng.normal(0, n**-0.5, (n, m)) for n, m in zip(sizes, widths, strict=True)]
        self.weights_ = [w.astype(rows.dtype) for w in (*drawn, *map(np.zeros, widths[1:]))]
        ends = np.cumsum([weights.size for weights in self.weights_])
        for _ in range(self.epochs):
            errors, gradients = self._gradients(rows, targets)
            if np.square(errors).mean() < _TARGET_ERROR:
                break
            changes = np.split(rule(np.concatenate(gradients, axis=None)), ends[:-1])
            for weights, change in zip(self.weights_, changes, strict=True):
                weights += change.reshape(weights.shape)

    def _states(self, rows: Matrix) -> list[Matrix]:
        """Give the hidden layer before the first step, and after each."""
        inward, feedback, _, bias, _ = self.weights_
        states: list[Matrix] = [np.zeros((len(rows), self.hidden), rows.dtype)]
        for part in reversed(np.hsplit(rows, self.steps)):
            states.append(np.tanh(part @ inward + states[-1] @ feedback + bias))
        return states

    def _readout(self) -> Affine:
        return Affine(self.weights_[2], self.weights_[4])

    def _gradients(self, rows: Matrix, targets: Matrix) -> tuple[Matrix, list[Matrix]]:
        """Give the outputs' errors, and the cross-entropy's gradient by unfolding through time."""
        states = self._states(rows)
        errors = softmax(self._readout()(states[-1]), axis=1) - targets
        inward, feedback, _, bias, _ = map(np.zeros_like, self.weights_)
        back = errors @ self.weights_[2].T
        for part, after, before in zip(
            np.hsplit(rows, self.steps), states[:0:-1], states[-2::-1], strict=True
        ):
            back *= 1 - np.square(after)
            inward += part.T @ back
            feedback += before.T @ back
            bias += back.sum(axis=0)
            back = back @ self.weights_[1].T
        return errors, [inward, feedback, states[-1].T @ errors, bias, errors.sum(axis=0)]

    def _logits(self, rows: Matrix) -> Matrix:
        return self._readout()(self._states(rows)[-1])

    def _emit_logits(self, graph: Graph, rows: str) -> str:
        inward, feedback, _, bias, _ = self.weights_
        state = ""
        for columns in reversed(np.split(np.arange(self.n_features_in_), self.steps)):
            part = graph.op("Gather", rows, graph.integers(columns), axis=1)
            total = graph.affine(part, inward, bias)
            if state:
                total = graph.op("Add", total, graph.op("MatMul", state, feedback))
            state = graph.op("Tanh", total)
        return self._readout().emit(graph, state)
