"""The lives that a model learns from, and whether they are enough for each kind."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import Invalid, some
from app.solvers.arrays import Integers
from app.solvers.rul.data import Trace, WearLimit
from app.solvers.rul.health import Health, evident_conditions, fit_health
from app.solvers.rul.problem import ModelSettings

FEWEST_FAILURES_TO_LEARN = 3
MAX_LEARNED_VALUES, MAX_LEARNED_SIGNALS = 25_000_000, 1000


@dataclass(frozen=True)
class Sample:
    settings: ModelSettings
    # As they were read, which a wear process is fitted to; and cut where they reached the threshold, if one is set.
    read: Sequence[Trace]
    lives: Sequence[Trace]
    limit: WearLimit | None = None

    @classmethod
    def of(cls, settings: ModelSettings, traces: Sequence[Trace]) -> "Sample":
        signal, threshold = settings.signal, settings.failure_threshold
        if signal is None or threshold is None:
            return cls(settings, traces, traces)
        paths = [values for trace in traces if (values := trace.observed(signal)[1]).size]
        heading = sum(path[-1] - path[0] for path in paths) or sum(threshold - path[0] for path in paths)
        limit = WearLimit(signal=signal, threshold=threshold, direction=-1 if heading < 0 else 1)
        return cls(settings, traces, [trace.ended_at(limit) for trace in traces], limit)

    def part(self, units: Integers) -> "Sample":
        return replace(self, read=[self.read[unit] for unit in units], lives=[self.lives[unit] for unit in units])

    def with_evident_conditions(self) -> "Sample":
        if self.settings.operating_conditions:
            return self
        found = [name for name in evident_conditions(self.lives) if name != self.settings.signal]
        return replace(self, settings=self.settings.model_copy(update={"operating_conditions": found}))

    @cached_property
    def health(self) -> Health:
        return fit_health(self.lives, self.settings.operating_conditions)

    @cached_property
    def signals(self) -> set[str]:
        return {name for trace in self.read for name in trace.signals}

    @property
    def inspections(self) -> int:
        return sum(trace.ages.size for trace in self.read)

    def check_named_signals(self) -> None:
        wear = [self.settings.signal] if self.settings.signal else []
        for field, names in (("signal", wear), ("operating_conditions", self.settings.operating_conditions)):
            if absent := [name for name in names if name not in self.signals]:
                raise Invalid(
                    f"{field}: no history has {some(absent)}; they have {some(sorted(self.signals)) or 'none'}"
                )

    def check_enough_to_learn(self) -> None:
        if len(self.signals) > MAX_LEARNED_SIGNALS or self.inspections * len(self.signals) > MAX_LEARNED_VALUES:
            raise Invalid(
                f"signals: {len(self.signals):,} at {self.inspections:,} inspections is more than the "
                f"{MAX_LEARNED_SIGNALS:,} signals or {MAX_LEARNED_VALUES:,} values that can be learned from. "
                "Send hourly or daily means, or fewer signals."
            )
        names = self.signals - set(self.settings.operating_conditions)
        failures = sum(
            trace.failed and any(trace.observed(name)[0].size > 1 for name in trace.signals.keys() & names)
            for trace in self.lives
        )
        if failures < FEWEST_FAILURES_TO_LEARN:
            raise Invalid(
                f"Too little data: learning from signals needs {FEWEST_FAILURES_TO_LEARN} failed histories with two "
                f"readings or more, and there are {failures}. Mark failures with `failed`, or use kind `weibull`, "
                "or `wiener` with a signal and its threshold."
            )
        if not any(self._varies(name) for name in names):
            raise Invalid("signals: none varies, apart from operating conditions. Add signals, or use kind `weibull`.")

    def _varies(self, name: str) -> bool:
        return bool(np.unique(np.concatenate([trace.observed(name)[1] for trace in self.lives])).size > 1)
