"""Sums up each unit's remaining-life distribution."""

from collections.abc import Sequence

import numpy as np

from app.errors import Invalid
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.solvers.rul.model import Model, RemainingLife
from app.solvers.rul.problem import Prediction
from app.wire import Notice

LEVELS = (0.05, 0.5, 0.95)


def reported(life: RemainingLife, horizon: float | None) -> tuple[Array, Array]:
    """The means, and the quantiles at LEVELS, of the lesser of life and horizon."""
    quantiles = life.quantiles(np.array(LEVELS))
    if horizon is None:
        return life.mean(), quantiles
    return life.mean_up_to(horizon), np.minimum(quantiles, horizon)


def predict(
    model: Model, traces: Sequence[Trace], within: Sequence[float] = (), notices: Sequence[list[Notice]] = ()
) -> list[Prediction]:
    """`notices`, one list a trace, are added to the model's own warnings."""
    if not traces:
        return []
    with np.errstate(all="ignore"):
        life = model.remaining_life(traces)
        means, quantiles = reported(life, model.horizon)
        risks = life.failure_probability(np.array([0.0, *within]))
        warnings = model.warnings_for_each(traces)
    finite = np.isfinite(np.column_stack([quantiles, means, risks])).all(axis=1)
    if not finite.all():
        raise Invalid(f"'{traces[int(finite.argmin())].id}' lies too far outside the model's range; check its units")
    level_names, span_names = [f"{level:g}" for level in LEVELS], [f"{span:.15g}" for span in within]
    return [
        Prediction(
            id=trace.id,
            age=trace.end_age,
            failed=risk[0] == 1,
            mean=mean,
            median=spans[LEVELS.index(0.5)],
            quantiles=dict(zip(level_names, spans, strict=True)),
            within=dict(zip(span_names, risk[1:], strict=True)) if within else None,
            warnings=[*noted, *own],
        )
        for trace, mean, spans, risk, own, noted in zip(
            traces,
            means.tolist(),
            quantiles.tolist(),
            risks.tolist(),
            warnings,
            notices or [[]] * len(traces),
            strict=True,
        )
    ]
