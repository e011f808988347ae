"""What the learned kinds share: health factors in, a network's outputs, a table of quantiles out."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from app.errors import Invalid, some
from app.solvers.arrays import Array, Mask
from app.solvers.rul.card import Card, Kind
from app.solvers.rul.data import Trace, WearLimit, typical_life
from app.solvers.rul.health import Health
from app.solvers.rul.inspections import Inspections
from app.solvers.rul.lifetime import age_only
from app.solvers.rul.model import RANGE_MARGIN, Model, RemainingLife, Trained
from app.solvers.rul.network import Network
from app.solvers.rul.sample import Sample
from app.solvers.rul.tabulated import LEVELS, TabulatedLife, outlived
from app.solvers.rul.weibull import WeibullLife, WeibullModel
from app.wire import Notice

_ROWS_AT_ONCE = 100_000
_ROWS_CHECKED = 20


@dataclass(frozen=True)
class Evidence:
    """A network's outputs for failed units that it was not trained on, and the lives that those had left."""

    outputs: Array
    # In the typical lives of the model that gave the outputs, since each fold has its own.
    ages: Array
    actual: Array
    below_horizon: Mask
    units: int

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        ages, actual = np.concatenate([[part.ages, part.actual] for part in parts], axis=1)
        outputs = np.concatenate([part.outputs for part in parts], axis=1)
        below_horizon = np.concatenate([part.below_horizon for part in parts])
        return cls(outputs, ages, actual, below_horizon, sum(part.units for part in parts))


class LearnedModel(Model):
    health: Health
    network: Network
    typical_life: float
    oldest_age: float
    # For a unit that has no readings yet.
    by_age: WeibullModel
    limit: WearLimit | None
    inspections_a_life: int

    @abstractmethod
    def inputs(self, factors: Inspections) -> Array:
        """The network's inputs at every row, from that row and the unit's earlier ones."""

    @abstractmethod
    def spans(self, outputs: Array, ages: Array) -> Array:
        """(rows, LEVELS): the remaining life that these outputs stand for at these ages."""

    @abstractmethod
    def calibrated(self, evidence: Evidence) -> Self: ...

    def signals_needed(self) -> list[str]:
        wear = [self.limit.signal] if self.limit else []
        return list(dict.fromkeys([*self.health.signals, *self.health.conditions, *wear]))

    def usual_readings(self) -> int:
        return self.inspections_a_life * len(self.signals_needed())

    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife:
        life = self.remaining_life_at(traces, [np.array([trace.end_age]) for trace in traces])
        return replace(life, failed=np.array([trace.has_failed(self.limit) for trace in traces], dtype=bool))

    def remaining_life_at(self, traces: Sequence[Trace], ages: Sequence[Array]) -> TabulatedLife:
        parts = [self.life_from(self.health.scaled(traces[part]), ages[part]).spans for part in _batches(traces)]
        spans = np.concatenate([np.empty((0, LEVELS.size)), *parts])
        return TabulatedLife(spans, np.zeros(len(spans), dtype=bool))

    def life_from(self, scaled: Inspections, ages: Sequence[Array]) -> TabulatedLife:
        wanted = np.concatenate(ages)
        rows = scaled.latest_rows(ages)
        read = rows >= 0
        spans = np.empty((wanted.size, LEVELS.size))
        spans[~read] = self.spans_by_age(wanted[~read])
        if read.any():
            read_at = scaled.ages[rows[read]]
            outputs = self.network.outputs(self.inputs(self.health.factors(scaled))[rows[read]])
            spans[read] = outlived(self.spans(outputs, read_at), wanted[read] - read_at)
        return TabulatedLife(spans, np.zeros(wanted.size, dtype=bool))

    def evidence(self, failed: Sequence[Trace], ages: Sequence[Array]) -> Evidence:
        scaled = self.health.scaled(failed)
        rows = np.setdiff1d(scaled.latest_rows(ages), -1)
        if not rows.size:
            raise Invalid("the failed units of one fold have no readings.")
        outputs = self.network.outputs(self.inputs(self.health.factors(scaled))[rows])
        actual, life = scaled.spans_left(failed)[0][rows], self.typical_life
        below_horizon = actual < (self.horizon or np.inf)
        return Evidence(outputs, scaled.ages[rows] / life, actual / life, below_horizon, len(failed))

    def spans_by_age(self, ages: Array) -> Array:
        return WeibullLife(self.by_age.shape, self.by_age.scale, ages, np.zeros(ages.size, bool)).quantiles(LEVELS)

    def warnings_for(self, trace: Trace) -> list[Notice]:
        if trace.failed or trace.end_age <= (1 + RANGE_MARGIN) * self.oldest_age:
            return []
        message = (
            f"No training unit was older than {self.oldest_age:g}. Check that the ages are in the model's unit, "
            "and that every replacement is on record."
        )
        return [Notice(code="outside_training_range", message=message)]

    def warnings_for_each(self, traces: Sequence[Trace]) -> list[list[Notice]]:
        found = super().warnings_for_each(traces)
        for trace, own in zip(traces, found, strict=True):
            own += self._unread(trace)
        if self.health.conditions:
            recent = [trace.rows(slice(-_ROWS_CHECKED, None)) for trace in traces]
            for part in _batches(recent):
                self._note_unusual_for_the_load(self.health.scaled(recent[part]), found[part])
        return found

    def _unread(self, trace: Trace) -> list[Notice]:
        absent = [name for name in self.signals_needed() if not _was_read(trace.signals.get(name))]
        if trace.failed or not absent:
            return []
        if set(absent) >= set(self.health.signals):
            message = "None of the model's signals has been read in this life: it is predicted from its age alone."
            return [Notice(code="no_readings", message=message)]
        message = f"No reading of {some(absent)} in this life. The others stand in, so the interval may be too narrow."
        return [Notice(code="missing_signals", message=message)]

    def _note_unusual_for_the_load(self, scaled: Inspections, found: list[list[Notice]]) -> None:
        """A reading can lie within the range of all regimes together, yet far from that of its own."""
        last = scaled.rows(np.roll(scaled.is_first, -1))
        margin = RANGE_MARGIN * (self.health.highest - self.health.lowest) + 1
        outside = (last.values < self.health.lowest - margin) | (last.values > self.health.highest + margin)
        for row in np.flatnonzero(outside.any(axis=1)):
            own = found[last.unit[row]]
            if all(notice.code != "outside_training_range" for notice in own):
                names = [self.health.signals[column] for column in np.flatnonzero(outside[row])]
                message = (
                    f"The last reading of {some(names)} lies outside what training saw under such operating "
                    "conditions. Check the sensor and the conditions, or train again on data like this."
                )
                own.append(Notice(code="outside_training_range", message=message))


def shared_fields(sample: Sample, factors: int) -> dict[str, Any]:
    traces = sample.lives
    return {
        "health": sample.health.first(factors),
        "horizon": sample.settings.horizon,
        "typical_life": typical_life(traces),
        "oldest_age": max(trace.end_age for trace in traces),
        "by_age": age_only(traces),
        "limit": sample.limit,
        "inspections_a_life": max(trace.ages.size for trace in traces),
    }


def with_card(kind: Kind, model: LearnedModel) -> Trained:
    parameters = {
        "signals": len(model.health.signals),
        "regimes": len(model.health.regimes.points),
        "health_factors": model.health.loadings.shape[1],
        "networks": len(model.network.layers[0]),
        "typical_life": model.typical_life,
    }
    signal, threshold = (model.limit.signal, model.limit.threshold) if model.limit else (None, None)
    return Trained(model, Card(kind=kind, parameters=parameters, signal=signal, failure_threshold=threshold))


def _was_read(values: Array | None) -> bool:
    return values is not None and values.size > 0 and not (math.isnan(values[-1]) and np.isnan(values).all())


def _batches(traces: Sequence[Trace]) -> list[slice]:
    """Runs of units, so that memory stays bounded however many there are."""
    batch = np.cumsum([trace.ages.size + 1 for trace in traces]) // _ROWS_AT_ONCE
    starts = np.flatnonzero(np.diff(batch, prepend=-1)).tolist()
    return [slice(start, end) for start, end in pairwise([*starts, len(traces)])]
