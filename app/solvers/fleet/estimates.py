"""Means over repetitions, with their 95% intervals."""

import math

import numpy as np
from scipy import special

from app.solvers.arrays import Array
from app.solvers.fleet.experiment import FleetEstimate, FleetOutcome, Method
from app.solvers.student import UPPER_LEVEL, reach_of_mean


def estimate(values: Array, least: float = -math.inf) -> FleetEstimate:
    """Student's interval, cut off at the least possible value."""
    mean = float(values.mean())
    reach = reach_of_mean(values)
    return FleetEstimate(mean=mean, interval=(max(mean - reach, least), mean + reach))


def share_estimate(shares: Array, machines: int) -> FleetEstimate:
    """The wider of Student's interval, which allows for machines that fail together, and Wilson's, for rare events."""
    student, count, normal = estimate(shares, 0), len(shares) * machines, float(special.ndtri(UPPER_LEVEL))
    centre = (student.mean * count + normal**2 / 2) / (count + normal**2)
    reach = normal * math.sqrt(count * student.mean * (1 - student.mean) + normal**2 / 4) / (count + normal**2)
    low, high = min(student.interval[0], centre - reach), max(student.interval[1], centre + reach)
    return FleetEstimate(mean=student.mean, interval=(max(low, 0.0), min(high, 1.0)))


def outcome(method: Method, totals: np.ndarray, machines: int) -> FleetOutcome:
    return FleetOutcome(
        method=method,
        cost=estimate(totals["cost"], 0),
        lost_tasks=estimate(totals["lost"], 0),
        preventive_count=estimate(totals["preventive"], 0),
        corrective_count=estimate(totals["corrective"], 0),
        failure_risk=share_estimate(totals["failing_share"], machines),
        end_level=estimate(totals["end_level"], 0),
    )


def in_words(value: FleetEstimate) -> str:
    return f"{value.mean:,.5g} (95% interval {value.interval[0]:,.5g} to {value.interval[1]:,.5g})"
