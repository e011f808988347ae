"""From real histories to the risk that each would have shown at every inspection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Invalid
from app.solvers.arrays import Array, Integers
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplayRequest
from app.solvers.policy.opportunistic.study import MAX_PLANT_INSPECTIONS
from app.solvers.rul.data import Trace
from app.solvers.rul.model import RemainingLife
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.recipes import suited_recipes
from app.solvers.rul.replay import held_out_lives
from app.solvers.rul.sample import Sample
from app.solvers.run import Run
from app.wire import Notice
from app.wording import counted

FEWEST_FAILED_UNITS = 3
MAX_REPLAYED_INSPECTIONS = 2_000_000
# Ages such as 0.1 * 3 and 0.3 are the same inspection.
_ROUNDING = 1e-9
_PROBABILITIES_AT_ONCE = 200_000


@dataclass(frozen=True)
class Archive:
    """A replay request with its lives as arrays, wherever they came from."""

    request: OpportunisticReplayRequest
    traces: Sequence[Trace]
    interval: float
    # None where the risks are on record.
    settings: ModelSettings | None
    warnings: Sequence[Notice]


@dataclass(frozen=True)
class Record:
    """A life that ended in failure, and its risk at each inspection before that."""

    id: str
    failed_at: float
    risks: Array


def archive_of(
    request: OpportunisticReplayRequest,
    traces: Sequence[Trace],
    settings: ModelSettings | None,
    warnings: Sequence[Notice] = (),
) -> Archive:
    """Refuses at once what cannot be replayed."""
    source = "histories" if request.histories else "asset_class"
    sample = settings and Sample.of(settings, traces)
    failed = [trace for trace in (sample.lives if sample else traces) if _is_scored(trace)]
    if (units := len({trace.id for trace in failed})) < FEWEST_FAILED_UNITS:
        raise Invalid(
            f"{source}: {counted(units, 'unit')} ran to failure, and a replay needs {FEWEST_FAILED_UNITS}. "
            "Mark the lives that failed, or give the model a signal and failure_threshold"
        )
    interval = request.inspection_interval or _usual_gap(failed)
    inspections = sum(trace.end_age for trace in failed) / interval
    if inspections > min(MAX_REPLAYED_INSPECTIONS, MAX_PLANT_INSPECTIONS * len(failed) / request.components):
        raise Invalid(
            f"inspection_interval: the replay is too large to finish: {interval:g} makes {inspections:.3g} "
            f"inspections. The limits are {MAX_REPLAYED_INSPECTIONS:,} in all, and {MAX_PLANT_INSPECTIONS:,} for "
            "components times inspections a life; give a longer interval"
        )
    if sample:
        sample.check_named_signals()
        suited_recipes(sample)
    if request.risk_signal is not None:
        for trace in failed:
            risks = trace.observed(request.risk_signal)[1]
            if not risks.size or risks.min() < 0 or risks.max() > 1:
                raise Invalid(f"risk_signal: '{trace.id}' must have a signal '{request.risk_signal}' from 0 to 1")
    return Archive(request.model_copy(update={"histories": None}), traces, interval, settings, warnings)


def records_of(archive: Archive, run: Run) -> list[Record]:
    """No risk rests on a reading later than its inspection, nor on a model that saw its unit."""
    if archive.settings is None:
        signal = archive.request.risk_signal or ""
        return [_recorded(trace, signal, archive.interval) for trace in archive.traces if _is_scored(trace)]
    records = []
    for held in held_out_lives(archive.settings, archive.traces, run):
        if _is_scored(held.trace):
            risks = _predicted(held.life, held.ages, held.trace.end_age, archive.interval, run)
            records.append(Record(held.trace.id, held.trace.end_age, risks))
    return records


def _is_scored(trace: Trace) -> bool:
    return trace.failed and trace.end_age > trace.entry_age


def _usual_gap(traces: Sequence[Trace]) -> float:
    gaps = np.concatenate([np.diff(trace.ages) for trace in traces])
    if not gaps.size:
        raise Invalid("inspection_interval: no life has two readings to tell it from; give it")
    return float(f"{np.median(gaps):.12g}")


def _latest_readings(read_at: Array, failed_at: float, interval: float) -> Integers:
    """For each inspection that the part survives, the index of its latest reading; -1 before the first."""
    inspections = np.arange(1, np.ceil(failed_at / interval - _ROUNDING))
    return np.searchsorted(read_at / interval, inspections + _ROUNDING, side="right") - 1


def _recorded(trace: Trace, signal: str, interval: float) -> Record:
    read_at, risks = trace.observed(signal)
    return Record(trace.id, trace.end_age, np.append(risks, 0.0)[_latest_readings(read_at, trace.end_age, interval)])


def _predicted(life: RemainingLife, read_at: Array, failed_at: float, interval: float, run: Run) -> Array:
    """With F the forecast from the latest reading, d before the inspection: (F(d + interval) - F(d)) / (1 - F(d))."""
    latest = _latest_readings(read_at, failed_at, interval)
    risks, waiting = np.zeros(latest.size), np.flatnonzero(latest >= 0)
    rows = latest[waiting]
    # Where readings are sparse, one forecast serves several inspections in turn.
    turns = waiting - np.searchsorted(latest, rows)
    first_delays = np.zeros(read_at.size)
    first_delays[rows] = np.maximum((waiting - turns + 1) * interval - read_at[rows], 0.0)
    width = _PROBABILITIES_AT_ONCE // max(read_at.size, 1) + 1
    for first in range(0, turns.max(initial=-1) + 1, width):
        run.raise_if_cancelled()
        steps = np.arange(first, min(first + width, turns.max() + 1) + 1)
        with np.errstate(all="ignore"):
            failed_by = life.failure_probability(first_delays[:, None] + interval * steps)
            between = np.nan_to_num(np.diff(failed_by) / (1 - failed_by[:, :-1]), nan=1.0)
        now = (first <= turns) & (turns < first + width)
        risks[waiting[now]] = between[rows[now], turns[now] - first]
    return risks
