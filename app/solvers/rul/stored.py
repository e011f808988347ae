"""Restores a model of any kind from its stored form."""

from typing import Any

from app.solvers.rul.blend import BlendModel
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.life_percentage import LifePercentageModel
from app.solvers.rul.model import Model
from app.solvers.rul.neural import NeuralModel
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.wiener import WienerModel

_MODELS: dict[str, type[Model]] = {
    "weibull": WeibullModel,
    "gamma": GammaModel,
    "wiener": WienerModel,
    "life_percentage": LifePercentageModel,
    "neural": NeuralModel,
    "auto": BlendModel,
}


def restore(kind: str, state: dict[str, Any]) -> Model:
    return _MODELS[kind].model_validate(state)
