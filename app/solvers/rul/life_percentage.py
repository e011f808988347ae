"""Kind `life_percentage`: the network of Tian, Wong and Safaei (2009), as Cheng's thesis uses it.

From age and health at this inspection and the one before, it gives the share P of life used. With held-out
errors of mean m and deviation s, the failure time at age t is Normal(t / (P - m), s * t / (P - m)).
"""

from typing import Self

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.rul.inspections import Inspections
from app.solvers.rul.learned import Evidence, LearnedModel, shared_fields, with_card
from app.solvers.rul.model import Trained
from app.solvers.rul.network import Layout, Network, train_network
from app.solvers.rul.sample import Sample
from app.solvers.rul.tabulated import LEVELS
from app.solvers.run import Run

# Before this share of the typical life t / P is nearly 0 / 0, and age alone is the better guide.
_LEAST_SHARE = 0.05
_FACTORS = 2


class LifePercentageModel(LearnedModel):
    share_bias: float = 0.0
    share_deviation: float = 0.1

    def inputs(self, factors: Inspections) -> Array:
        return _inputs(factors, self.typical_life)

    def spans(self, outputs: Array, ages: Array) -> Array:
        share = np.clip(_share(outputs) - self.share_bias, _LEAST_SHARE, 2)[:, None]
        # The normal law, given that the unit has lasted to this age.
        so_far = (share - 1) / self.share_deviation
        scores = -special.ndtri_exp(special.log_ndtr(-so_far) + np.log1p(-LEVELS))
        spans = np.maximum(scores - so_far, 0.0) * self.share_deviation * ages[:, None] / share
        young = ages < _LEAST_SHARE * self.typical_life
        spans[young] = self.spans_by_age(ages[young])
        return spans

    def calibrated(self, evidence: Evidence) -> Self:
        errors = _share(evidence.outputs) - evidence.ages / (evidence.ages + evidence.actual)
        update = {"share_bias": float(errors.mean()), "share_deviation": max(float(errors.std()), 1e-3)}
        return self.model_copy(update=update)


def fit_life_percentage(sample: Sample, run: Run) -> Trained:
    fields, random = shared_fields(sample, _FACTORS), np.random.default_rng(sample.settings.seed)
    traces, health = sample.lives, fields["health"]
    factors = health.factors(health.scaled(traces))
    inputs = _inputs(factors, fields["typical_life"])
    left, failed = factors.spans_left(traces)
    shares = factors.ages / np.maximum(factors.ages + left, 1e-300)

    def trained(rows: Mask, part: Run) -> Network:
        wanted = shares[rows][:, None] - 0.5
        layout = Layout(3, (6, 4), 1, steps=int(np.clip(rows.sum() / 20, 300, 1000)))
        return train_network(inputs[rows], lambda outputs, batch: outputs - wanted[batch], layout, random, part)

    network = trained(failed, run.part(0, 0.5))
    if not failed.all():
        # A suspended unit takes the failure time that fits the first network best, by least squares, and no
        # earlier one than its suspension.
        fitted = np.bincount(factors.unit, shares * _share(network.outputs(inputs)))
        stretch = np.clip(fitted / np.maximum(np.bincount(factors.unit, shares**2), 1e-300), 0.0, 1.0)
        shares = np.where(failed, shares, shares * stretch[factors.unit])
        network = trained(np.ones_like(failed), run.part(0.5, 1))
    return with_card("life_percentage", LifePercentageModel(network=network, **fields))


def _inputs(factors: Inspections, life: float) -> Array:
    now = np.column_stack([factors.ages / life, factors.values])
    return np.column_stack([now, now[np.arange(len(now)) - ~factors.is_first]])


def _share(outputs: Array) -> Array:
    return outputs[..., 0].mean(axis=0) + 0.5
