"""A few small networks side by side, trained together by Adam on any loss whose gradient is given.

The libraries' regressors take no censored loss, and at this size NumPy alone trains one in a second.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.rul.model import StoredArray
from app.solvers.run import Run
from app.wire import Frozen

# (outputs as (members, batch, outputs), the rows that they belong to) -> the loss's gradient by the outputs
Gradient = Callable[[Array, Integers], Array]

_BATCH = 128
_LEARNING_RATE = 0.012
_WARM_UP_STEPS = 50
_FARTHEST_INPUT = 10.0


@dataclass(frozen=True)
class Layout:
    members: int
    hidden: tuple[int, ...]
    outputs: int
    steps: int
    weight_decay: float = 0.05


class Network(Frozen):
    """Each layer is (members, inputs + 1, outputs), the bias last. Hidden units are x * sigmoid(x)."""

    centre: StoredArray
    spread: StoredArray
    layers: list[StoredArray]

    def outputs(self, inputs: Array) -> Array:
        """(members, rows, outputs)"""
        return _forward(self.layers, _standardised(inputs, self.centre, self.spread))[0][-1]


def train_network(inputs: Array, gradient: Gradient, layout: Layout, random: np.random.Generator, run: Run) -> Network:
    centre, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-3)
    standard = _standardised(inputs, centre, spread).astype(np.float32)
    shapes = [(layout.members, a + 1, b) for a, b in pairwise([inputs.shape[1], *layout.hidden, layout.outputs])]
    # One flat vector with the layers as views of it, so that a step of Adam is a handful of operations.
    weights, layers = _flat(shapes)
    slope, slopes = _flat(shapes)
    decay, decays = _flat(shapes)
    for layer, own in zip(layers, decays, strict=True):
        layer[:, :-1] = random.standard_normal(layer[:, :-1].shape) / np.sqrt(layer.shape[1] - 1)
        own[:, :-1] = layout.weight_decay
    layers[-1] *= 0.1
    momentum, power = np.zeros_like(weights), np.zeros_like(weights)
    for step in range(layout.steps):
        if step % 100 == 0:
            run.raise_if_cancelled()
            run.report(step / layout.steps)
        rows = random.integers(len(inputs), size=(layout.members, _BATCH))
        values, gates = _forward(layers, standard[rows])
        _backward(layers, values, gates, gradient(values[-1], rows).astype(np.float32) / _BATCH, slopes)
        rate = _LEARNING_RATE * min((step + 1) / _WARM_UP_STEPS, 1 - step / layout.steps)
        momentum += 0.1 * (slope - momentum)
        power += 0.01 * (slope * slope - power)
        weights -= rate * (momentum / (np.sqrt(power / (1 - 0.99 ** (step + 1))) + 1e-8) + decay * weights)
    return Network(centre=centre, spread=spread, layers=layers)


def _standardised(inputs: Array, centre: Array, spread: Array) -> Array:
    return np.clip((inputs - centre) / spread, -_FARTHEST_INPUT, _FARTHEST_INPUT)


def _flat(shapes: Sequence[tuple[int, int, int]]) -> tuple[Array, list[Array]]:
    ends = np.cumsum(np.prod(shapes, axis=1))
    vector = np.zeros(ends[-1], dtype=np.float32)
    return vector, [part.reshape(shape) for part, shape in zip(np.split(vector, ends[:-1]), shapes, strict=True)]


def _forward(layers: Sequence[Array], inputs: Array) -> tuple[list[Array], list[Array]]:
    """The inputs and every layer's values, and the hidden layers' sigmoids."""
    values = [inputs]
    gates: list[Array] = []
    for layer in layers[:-1]:
        sums = values[-1] @ layer[:, :-1] + layer[:, -1:]
        gates.append(0.5 + 0.5 * np.tanh(0.5 * sums))
        values.append(sums * gates[-1])
    return [*values, values[-1] @ layers[-1][:, :-1] + layers[-1][:, -1:]], gates


def _backward(layers: list[Array], values: list[Array], gates: list[Array], error: Array, slopes: list[Array]) -> None:
    ones = np.ones((1, _BATCH), dtype=np.float32)
    for index in reversed(range(len(layers))):
        slopes[index][:, :-1] = values[index].mT @ error
        slopes[index][:, -1:] = ones @ error
        if index:
            gate = gates[index - 1]
            error = (error @ np.ascontiguousarray(layers[index][:, :-1].mT)) * (gate + values[index] * (1 - gate))
