"""Kind `neural`: networks give the centre and width of a logistic law for log(remaining life + offset).

They are trained on its censored likelihood, so a suspended unit counts for just what is known of it: that it
had at least so long left.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.rul.data import Trace
from app.solvers.rul.inspections import Inspections
from app.solvers.rul.learned import Evidence, LearnedModel, shared_fields, with_card
from app.solvers.rul.model import Trained
from app.solvers.rul.network import Layout, train_network
from app.solvers.rul.sample import Sample
from app.solvers.rul.tabulated import LEVELS
from app.solvers.run import Run

# Spans as shares of the typical life. Stored models depend on them: to change one is to make a new kind.
_AVERAGED_OVER = (0.03, 0.1, 0.35)
_BASELINE_SPAN = 0.1
_OFFSET = 0.05
# The predicted medians at which the two widenings hold; between them it is interpolated.
_NEAR, _FAR = 0.1, 0.25
# Outputs of 0 stand for half the typical life, give or take a seventh.
_USUAL_CENTRE, _USUAL_LOG_WIDTH = np.log(0.5), -2.0
_LONGEST_IN_OLDEST_AGES = 3

# With a horizon, the life beyond it keeps this share of the loss: enough to describe it, not to distract.
_WEIGHT_OF_WHOLE_LIFE = 0.3
_SHARE_OF_DEGRADED_ROWS = 0.15
_MOST_ROWS = 300_000
_WORTH_OF_A_SUSPENSION, _MOST_WEIGHT_DECAY = 0.25, 4.0


class NeuralModel(LearnedModel):
    # What the width must be multiplied by, near failure and far from it, for intervals to hold on unseen units.
    near_widening: float = 1.0
    far_widening: float = 1.0

    def inputs(self, factors: Inspections) -> Array:
        return _inputs(factors, self.typical_life)

    def spans(self, outputs: Array, ages: Array) -> Array:
        centre, width = _pooled(outputs)
        width = width * np.interp(np.exp(centre) - _OFFSET, (_NEAR, _FAR), (self.near_widening, self.far_widening))
        logs = np.minimum(centre[:, None] + width[:, None] * special.logit(LEVELS), 50)
        spans = np.maximum(np.exp(logs) - _OFFSET, 0.0) * self.typical_life
        # On a log scale great doubt would promise a long life. It cannot exceed the scatter of whole lives.
        whole_lives = self.spans_by_age(np.zeros(1))[0]
        ceiling = spans[:, [LEVELS.size // 2]] + np.maximum(whole_lives - whole_lives[::-1], 0.0)
        return np.minimum(np.minimum(spans, ceiling), _LONGEST_IN_OLDEST_AGES * self.oldest_age)

    def calibrated(self, evidence: Evidence) -> Self:
        """Widens the 90% interval until it holds that share of the lives below the horizon, more if units are few."""
        centre, width = _pooled(evidence.outputs)
        misses = np.abs(np.log(evidence.actual + _OFFSET) - centre) / width / special.logit(0.95)
        counted = evidence.below_horizon
        near = np.exp(centre) - _OFFSET < (_NEAR + _FAR) / 2
        level = 1 - 0.1 * evidence.units / (evidence.units + 2)
        widenings = {}
        for name, band in (("near_widening", near), ("far_widening", ~near)):
            own = next((rows for rows in (counted & band, counted) if rows.sum() >= 30), slice(None))
            widenings[name] = float(np.clip(np.quantile(misses[own], level), 0.5, 50))
        return self.model_copy(update=widenings)


def fit_neural(factors: int, firmness: float, sample: Sample, run: Run) -> Trained:
    """Weight decay is `firmness` over the number of failures: the fewer units, the easier to learn them by heart."""
    fields, random = shared_fields(sample, factors), np.random.default_rng(sample.settings.seed)
    traces, health, life = sample.lives, fields["health"], fields["typical_life"]
    horizon = sample.settings.horizon or np.inf
    inputs, left, failed = _examples(health.factors(health.scaled(traces)), traces, life, random)
    whole, capped = (np.log(span / life + _OFFSET) for span in (left, np.minimum(left, horizon)))
    failed_in_sight = failed & (left < horizon)

    def gradient(outputs: Array, rows: Integers) -> Array:
        of_whole = _likelihood_gradient(outputs, whole[rows], failed[rows])
        of_capped = _likelihood_gradient(outputs, capped[rows], failed_in_sight[rows])
        return of_capped + _WEIGHT_OF_WHOLE_LIFE * (of_whole - of_capped)

    steps = int(np.clip(len(inputs) / 10, 300, 3000))
    failures = sum(1 if trace.failed else _WORTH_OF_A_SUSPENSION for trace in traces)
    layout = Layout(5, (24, 24), 2, steps, weight_decay=min(firmness / failures, _MOST_WEIGHT_DECAY))
    return with_card("neural", NeuralModel(network=train_network(inputs, gradient, layout, random, run), **fields))


def _inputs(factors: Inspections, life: float) -> Array:
    """Age, how well the unit has been watched, its own early baseline, and where it stands and heads since."""
    first_age = factors.ages[factors.first_row]
    early = np.exp(-(np.minimum((factors.ages - first_age) / (_BASELINE_SPAN * life), 30) ** 2) / 2)
    baseline = factors.averages(np.inf, early)[0]
    (short, _), (middle, weight), (long, _) = (factors.averages(share * life) for share in _AVERAGED_OVER)
    watched = [np.sqrt(factors.ages / life), np.sqrt(first_age / life), weight**-0.5]
    return np.column_stack([*watched, baseline, short, middle - baseline, short - middle, middle - long])


def _examples(
    factors: Inspections, traces: Sequence[Trace], life: float, random: np.random.Generator
) -> tuple[Array, Array, Mask]:
    """Inputs, spans left and whether those ended in failure. Some come from copies of the units that were
    first read late or only now and then, so that such a unit is not mistaken for a young one."""
    tables = [(factors, 1.0)]
    for _ in range(3):
        starts = random.uniform(-0.5, 1, len(traces)) * [trace.end_age for trace in traces]
        read_shares = np.minimum(10 ** random.uniform(-1.2, 0.6, len(traces)), 1)
        read = (factors.ages >= starts[factors.unit]) & (random.random(factors.unit.size) < read_shares[factors.unit])
        if read.any():
            tables.append((factors.rows(read), _SHARE_OF_DEGRADED_ROWS / 3 / read.mean()))
    parts = []
    for table, share in tables:
        kept = random.random(table.unit.size) < share * min(_MOST_ROWS / factors.unit.size, 1)
        parts.append([column[kept] for column in (_inputs(table, life), *table.spans_left(traces))])
    inputs, left, failed = (np.concatenate(columns) for columns in zip(*parts, strict=True))
    return inputs, left, failed


def _likelihood_gradient(outputs: Array, logs: Array, failed: Mask) -> Array:
    """Of -log density where the unit failed, and of -log survival where it is only known to have lasted."""
    sharpness = np.exp(-np.clip(outputs[..., 1] + _USUAL_LOG_WIDTH, -6, 2))
    scores = (logs - outputs[..., 0] - _USUAL_CENTRE) * sharpness
    pull = (1 + failed) * special.expit(scores) - failed
    return np.stack([-pull * sharpness, failed - pull * np.clip(scores, -20, 20)], axis=-1)


def _pooled(outputs: Array) -> tuple[Array, Array]:
    """One centre and width from all members; where they disagree, the law is wider."""
    centres, widths = outputs[..., 0] + _USUAL_CENTRE, np.exp(np.clip(outputs[..., 1] + _USUAL_LOG_WIDTH, -6, 2))
    return np.clip(centres.mean(axis=0), -50, 50), np.sqrt(
        (widths**2).mean(axis=0) + centres.var(axis=0) * 3 / np.pi**2
    )
