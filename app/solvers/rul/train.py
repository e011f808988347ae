"""From a training request to a model and its card."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Invalid, some
from app.solvers.rul.card import Card, LifetimeLaw, ModelCandidate
from app.solvers.rul.data import Lifetimes, Trace
from app.solvers.rul.findings import with_findings
from app.solvers.rul.folds import Folds, divide
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.gamma_fit import ENOUGH_UNITS, gamma_card
from app.solvers.rul.lifetime import lifetime_law
from app.solvers.rul.model import Trained
from app.solvers.rul.problem import WEAR_KINDS, KnownParameters, Training
from app.solvers.rul.recipes import BY_AGE, LEARNED_KINDS, Recipe, suited_recipes
from app.solvers.rul.sample import Sample
from app.solvers.rul.selection import select
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.weibull_fit import check_weibull_data, fit_weibull
from app.solvers.rul.wiener import WienerModel
from app.solvers.rul.wiener_fit import wiener_card
from app.solvers.run import Run
from app.wire import Notice

# The most inspections that each kind is fitted to and validated on in about a second.
_QUICK_INSPECTIONS = {"weibull": np.inf, "gamma": 1_000_000, "wiener": 10_000}


@dataclass(frozen=True)
class TrainingSet:
    """A request with its data as arrays, wherever the data came from."""

    request: Training
    sample: Sample
    lifetimes: Lifetimes
    warnings: Sequence[Notice] = ()

    @property
    def traces(self) -> Sequence[Trace]:
        return self.sample.read

    @property
    def is_quick(self) -> bool:
        return not self.sample.signals or self.sample.inspections <= _QUICK_INSPECTIONS.get(self.request.kind, 0)


@dataclass(frozen=True)
class Plan:
    sample: Sample
    recipes: list[Recipe]
    left_out: list[ModelCandidate]
    folds: Folds | None


def training_set(request: Training, stored: Sequence[Trace] = (), warnings: Sequence[Notice] = ()) -> TrainingSet:
    """Gather the data, and refuse it at once if no model can come of it."""
    traces = [history.trace() for history in request.histories] if request.histories else stored
    sample = Sample.of(request.settings(), traces)
    lifetimes = Lifetimes.of_rows(request.lifetimes) if request.lifetimes else Lifetimes.of_traces(sample.lives)
    if request.parameters:
        _from_parameters(request, request.parameters)
    elif request.kind == "weibull" or not suited_recipes(sample)[0]:
        for index, history in enumerate(request.histories or ()):
            if history.failed and max(history.ages) == 0:
                raise Invalid(f"histories[{index}]: a failure at age 0 is no lifetime; leave it out")
        check_weibull_data(lifetimes, request.fixed_shape)
    if traces and request.kind not in WEAR_KINDS:
        sample.check_named_signals()
    bare = request.model_copy(update={"histories": None, "lifetimes": None})
    return TrainingSet(bare, sample, lifetimes, warnings)


def plan(sample: Sample) -> Plan:
    recipes, left_out = suited_recipes(sample)
    unlearned = [recipe for recipe in recipes if recipe.kind not in LEARNED_KINDS]
    if unlearned == recipes:
        return Plan(sample, recipes, left_out, divide(sample, quick=True))
    sample = sample.with_evident_conditions()
    try:
        if sample.health.loadings.shape[1] == 1:
            recipes = [recipe for recipe in recipes if not recipe.leaves_out_factors]
    except Invalid as refusal:
        if sample.settings.kind != "auto":
            raise
        recipes, left_out = unlearned, [*left_out, ModelCandidate(name="neural", kind="neural", reason=str(refusal))]
    return Plan(sample, recipes, left_out, divide(sample, quick=False))


def train(data: TrainingSet, run: Run) -> Trained:
    request = data.request
    if request.parameters:
        trained = _from_parameters(request, request.parameters)
    else:
        with np.errstate(all="ignore"):
            trained = _from_data(data, run)
    model = trained.model
    law = LifetimeLaw(**trained.card.parameters) if isinstance(model, WeibullModel) else lifetime_law(data.lifetimes)
    ranges = _ranges(data.traces, model.signals_needed())
    limit = {"limit": data.sample.limit} if isinstance(model, WeibullModel) and data.traces else {}
    model = model.model_copy(update={"horizon": request.horizon, "signal_ranges": ranges, **limit})
    return Trained(model, trained.card.model_copy(update={"lifetime": law}))


def _from_data(data: TrainingSet, run: Run) -> Trained:
    request, planned = data.request, plan(data.sample)
    by_age_alone = None if planned.recipes else fit_weibull(data.lifetimes, request.fixed_shape)
    selection = planned.folds and select(planned.recipes, planned.folds, run.part(0, 0.88))
    if planned.folds and selection and selection.chosen:
        trained = by_age_alone or selection.chosen.on_all_units(planned.sample, run.part(0.88, 0.97))
        card = with_findings(trained.card, selection, planned.folds, run)
    else:
        trained = by_age_alone or _first_that_fits(planned, run)
        card = trained.card
    counts = {"units": float(data.lifetimes.count.sum()), "failures": float(data.lifetimes.failures)}
    update = {
        "metrics": counts | card.metrics,
        "candidates": [*(selection.candidates if selection else ()), *planned.left_out],
        "warnings": [*card.warnings, *_notices(request, planned, card)],
    }
    return Trained(trained.model, card.model_copy(update=update))


def _first_that_fits(planned: Plan, run: Run) -> Trained:
    recipes = list(planned.recipes)
    if len(planned.sample.read) < ENOUGH_UNITS:
        # So few units cannot show how drifts differ, and `wiener` would take that for certainty.
        recipes.sort(key=lambda recipe: recipe.kind != "gamma")
    *others, last = [*recipes, BY_AGE] if planned.sample.settings.kind == "auto" else recipes[:1]
    for recipe in others:
        try:
            return recipe.fit(planned.sample, run)
        except Invalid:
            continue
    return last.fit(planned.sample, run)


def _notices(request: Training, planned: Plan, card: Card) -> list[Notice]:
    notices = []
    if (found := planned.sample.settings.operating_conditions) != request.operating_conditions:
        message = (
            f"{some(found)} hops between set points and moves the other signals with it, so it is taken as an "
            "operating condition. Give `operating_conditions` to say which signals describe load."
        )
        notices.append(Notice(code="operating_conditions_found", message=message))
    too_little = [each.reason for each in planned.left_out if each.kind == "neural"]
    if too_little and planned.sample.signals:
        message = f"No learned kind was tried, and `auto` fell back on kind {card.kind}. {too_little[0]}"
        notices.append(Notice(code="fell_back", message=message))
    if card.kind in LEARNED_KINDS and not card.held_out:
        message = (
            "It could not be fitted with some units held out, so its accuracy is unknown and its intervals are "
            "likely too narrow. Add failed histories."
        )
        notices.append(Notice(code="not_validated", message=message))
    return notices


def _ranges(traces: Sequence[Trace], signals: Sequence[str]) -> dict[str, tuple[float, float]]:
    read = ((name, np.concatenate([[], *(trace.observed(name)[1] for trace in traces)])) for name in signals)
    return {name: (float(values.min()), float(values.max())) for name, values in read if values.size}


def _from_parameters(request: Training, known: KnownParameters) -> Trained:
    values = known.model_dump(exclude_none=True)
    if request.kind == "weibull":
        return Trained(WeibullModel(**values), Card(kind="weibull", parameters=values))
    values = {"exponent": request.exponent or 1.0, **values}
    values |= {"signal": request.signal, "failure_threshold": request.failure_threshold}
    if request.failure_threshold == (known.new_level or 0):
        raise Invalid("failure_threshold: it equals a new unit's level; set parameters.new_level")
    if request.kind == "gamma":
        gamma = GammaModel(**values)
        return Trained(gamma, gamma_card(gamma))
    wiener = WienerModel(path=request.path or "linear", **values)
    if wiener.path == "log_linear" and min(wiener.new_level, wiener.failure_threshold) <= 0:
        raise Invalid("path: log_linear needs parameters.new_level and failure_threshold above zero")
    return Trained(wiener, wiener_card(wiener))
