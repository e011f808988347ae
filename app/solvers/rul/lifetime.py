"""What a set of histories says by age alone: the baseline for every other model."""

from collections.abc import Sequence

from app.errors import Invalid
from app.solvers.rul.card import LifetimeLaw
from app.solvers.rul.data import Lifetimes, Trace
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.weibull_fit import fit_weibull

WEAR_OUT_SHAPE = 3.0


def lifetime_law(lifetimes: Lifetimes, fixed_shape: float | None = None) -> LifetimeLaw | None:
    """None where the lives settle no law."""
    try:
        return LifetimeLaw(**fit_weibull(lifetimes, fixed_shape).card.parameters)
    except Invalid:
        return None


def age_only(traces: Sequence[Trace], fixed_shape: float | None = None) -> WeibullModel:
    """Where the lives settle no shape, that of usual wear-out stands in."""
    lifetimes = Lifetimes.of_traces(traces)
    law = lifetime_law(lifetimes, fixed_shape) or lifetime_law(lifetimes, WEAR_OUT_SHAPE)
    if law is None:
        raise Invalid("No unit has run for any time. Add histories that go beyond their first age.")
    return WeibullModel(shape=law.shape, scale=law.scale)
