"""A small trained network, whose weights ship as JSON."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import msgspec
import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Layer:
    weights: list[list[float]]
    biases: list[float]


@dataclass(frozen=True, kw_only=True)
class Network:
    """Layers with a ReLU between them. A single layer is a logistic regression."""

    description: str
    trained_on: str
    features: list[int]
    means: list[float]
    scales: list[float]
    layers: list[Layer]

    def probabilities(self, features: Floats) -> Floats:
        values = (features[:, self.features] - self.means) / self.scales
        for index, layer in enumerate(self.layers):
            inputs = np.maximum(values, 0) if index else values
            values = inputs @ np.array(layer.weights) + layer.biases
        return np.asarray(scipy.special.expit(values[:, 0]))


@cache
def load_network(package: str, name: str) -> Network:
    stored = files(package).joinpath("models", f"{name}.json").read_bytes()
    return msgspec.json.decode(stored, type=Network)
