"""A blend of models, whose every quantile is the mean of theirs."""

from collections.abc import Iterable, Sequence

import numpy as np

from app.solvers.arrays import Array
from app.solvers.rul.card import Kind
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.life_percentage import LifePercentageModel
from app.solvers.rul.model import Model, RemainingLife
from app.solvers.rul.neural import NeuralModel
from app.solvers.rul.tabulated import LEVELS, TabulatedLife
from app.solvers.rul.wiener import WienerModel
from app.wire import Notice


class BlendModel(Model):
    gamma: GammaModel | None = None
    wiener: WienerModel | None = None
    life_percentage: LifePercentageModel | None = None
    neural: NeuralModel | None = None

    @classmethod
    def of(cls, members: Iterable[tuple[Kind, Model]]) -> "BlendModel":
        return cls.model_validate(dict(members))

    @property
    def members(self) -> list[Model]:
        return [model for model in (self.gamma, self.wiener, self.life_percentage, self.neural) if model is not None]

    def signals_needed(self) -> list[str]:
        return list(dict.fromkeys(name for member in self.members for name in member.signals_needed()))

    def readings_needed(self) -> int | None:
        needs = [member.readings_needed() for member in self.members]
        return None if None in needs else max(filter(None, needs))

    def usual_readings(self) -> int:
        return sum(member.usual_readings() for member in self.members)

    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife:
        return _blended([member.remaining_life(traces) for member in self.members])

    def remaining_life_at(self, traces: Sequence[Trace], ages: Sequence[Array]) -> RemainingLife:
        return _blended([member.remaining_life_at(traces, ages) for member in self.members])

    def warnings_for_each(self, traces: Sequence[Trace]) -> list[list[Notice]]:
        found = [super().warnings_for_each(traces), *(member.warnings_for_each(traces) for member in self.members)]
        return [list({each.code: each for own in lists for each in own}.values()) for lists in zip(*found, strict=True)]


def _blended(lives: Sequence[RemainingLife]) -> TabulatedLife:
    failed = np.any([life.failure_probability(np.zeros(1))[:, 0] == 1 for life in lives], axis=0)
    return TabulatedLife(np.mean([life.quantiles(LEVELS) for life in lives], axis=0), failed)
