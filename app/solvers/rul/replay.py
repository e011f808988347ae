"""What a model would have said at every inspection of units that it had not seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Invalid
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.solvers.rul.folds import FEWEST_FAILURES_TO_VALIDATE, working_ages
from app.solvers.rul.model import RemainingLife
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.sample import Sample
from app.solvers.rul.selection import select
from app.solvers.rul.train import plan
from app.solvers.run import Run


@dataclass(frozen=True)
class HeldOutLife:
    # Cut and marked as failed where it reached the settings' threshold.
    trace: Trace
    # Its inspections while it still worked; `life` has a row for each.
    ages: Array
    life: RemainingLife


def held_out_lives(settings: ModelSettings, traces: Sequence[Trace], run: Run) -> list[HeldOutLife]:
    """One for each trace, in order."""
    with np.errstate(all="ignore"):
        planned = plan(Sample.of(settings, traces))
        if planned.folds is None:
            raise Invalid(f"Holding units out needs {FEWEST_FAILURES_TO_VALIDATE} failed histories or more.")
        selection = select(planned.recipes, planned.folds, run.part(0, 0.9))
        if selection.chosen is None:
            raise Invalid(f"kind: {settings.kind} cannot be fitted. {selection.candidates[-1].reason}")
        found = {}
        for model, fold in zip(selection.chosen.models, planned.folds.folds, strict=True):
            for unit in fold.held_out.tolist():
                run.raise_if_cancelled()
                trace = planned.sample.lives[unit]
                ages = working_ages(trace)
                found[unit] = HeldOutLife(trace, ages, model.remaining_life_at([trace], [ages]))
    return [found[unit] for unit in range(len(traces))]
