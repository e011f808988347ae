"""Tries each recipe on held-out units, and chooses."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.errors import Invalid
from app.solvers.rul.blend import BlendModel
from app.solvers.rul.card import Card, Kind, ModelCandidate
from app.solvers.rul.folds import Folds
from app.solvers.rul.learned import Evidence, LearnedModel
from app.solvers.rul.model import Model, Trained
from app.solvers.rul.problem import WEAR_KINDS
from app.solvers.rul.recipes import BY_AGE, Recipe
from app.solvers.rul.sample import Sample
from app.solvers.rul.scoring import Scores
from app.solvers.run import Run


@dataclass(frozen=True)
class Trial:
    """A recipe with its model for each fold, and how those did. A blend has `members` in place of a recipe."""

    name: str
    kind: Kind
    models: list[Model]
    scores: Scores
    recipe: Recipe | None = None
    evidence: Evidence | None = None
    members: Sequence["Trial"] = field(default_factory=list)

    def on_all_units(self, sample: Sample, run: Run) -> Trained:
        if self.recipe is None:
            return _blend([member.on_all_units(sample, run.part(0, 0)) for member in self.members])
        trained = self.recipe.fit(sample, run)
        if isinstance(trained.model, LearnedModel) and self.evidence is not None:
            return Trained(trained.model.calibrated(self.evidence), trained.card)
        return trained


@dataclass(frozen=True)
class Selection:
    baseline: Trial
    # None if no recipe that was asked for could be fitted to every fold.
    chosen: Trial | None
    candidates: list[ModelCandidate]


def select(recipes: Sequence[Recipe], folds: Folds, run: Run) -> Selection:
    """The least surprised recipe. `auto` takes one that reads signals only if it clearly beats age alone."""
    settings = folds.sample.settings
    baseline = _tried(BY_AGE, folds, run.part(0, 0))
    trials, unfit = [], []
    for index, recipe in enumerate(recipes):
        try:
            trials.append(_tried(recipe, folds, run.part(index / len(recipes), (index + 1) / len(recipes))))
        except Invalid as refusal:
            reason = f"Not with some units held out: {refusal}"
            unfit.append(ModelCandidate(name=recipe.name, kind=recipe.kind, reason=reason))
    trials.sort(key=lambda trial: trial.scores.log_loss)
    chosen = baseline if settings.kind == "weibull" else next(iter(trials), None)
    if settings.kind == "auto":
        useful = [trial for trial in trials if trial.scores.beats(baseline.scores)]
        chosen = next(iter(useful), baseline)
        if runner_up := next((trial for trial in useful if trial.kind != chosen.kind), None):
            trials.append(blend := _blend_tried([chosen, runner_up], folds))
            if blend.scores.log_loss < chosen.scores.log_loss and blend.scores.rmse < chosen.scores.rmse:
                chosen = blend
    tried = [
        ModelCandidate(
            name=trial.name,
            kind=trial.kind,
            chosen=trial is chosen,
            log_loss=trial.scores.log_loss,
            rmse=trial.scores.rmse,
            coverage=trial.scores.coverage(settings.horizon),
        )
        for trial in sorted([baseline, *trials], key=lambda trial: trial.scores.log_loss)
    ]
    return Selection(baseline, chosen, tried + unfit)


def _tried(recipe: Recipe, folds: Folds, run: Run) -> Trial:
    models, count = [], len(folds.folds)
    for index, fold in enumerate(folds.folds):
        run.raise_if_cancelled()
        run.report(index / count)
        training = fold.thinned_training if recipe.kind in WEAR_KINDS else fold.training
        models.append(recipe.fit(training, run.part(index / count, (index + 1) / count)).model)
    evidence = None
    if learned := [model for model in models if isinstance(model, LearnedModel)]:
        # No fold's intervals are set on the units that they are then judged on.
        each = [model.evidence(*folds.failures_of(fold)) for model, fold in zip(learned, folds.folds, strict=True)]
        models = [model.calibrated(Evidence.joined(each[:own] + each[own + 1 :])) for own, model in enumerate(learned)]
        evidence = Evidence.joined(each)
    scores = folds.scores(models)
    if not np.isfinite([scores.surprise, scores.whole_mean**2, scores.mean, scores.upper]).all():
        raise Invalid("its predictions are out of range.")
    return Trial(recipe.name, recipe.kind, models, scores, recipe, evidence)


def _blend_tried(members: Sequence[Trial], folds: Folds) -> Trial:
    models: list[Model] = [
        BlendModel.of((member.kind, member.models[index]) for member in members) for index in range(len(folds.folds))
    ]
    name = " + ".join(member.name for member in members)
    return Trial(name, "auto", models, folds.scores(models), members=members)


def _blend(members: Sequence[Trained]) -> Trained:
    cards = [member.card for member in members]
    wear = next((card for card in cards if card.signal), cards[0])
    card = Card(
        kind="auto",
        parameters={f"{card.kind}.{name}": value for card in cards for name, value in card.parameters.items()},
        signal=wear.signal,
        failure_threshold=wear.failure_threshold,
        warnings=list({notice.code: notice for card in cards for notice in card.warnings}.values()),
    )
    return Trained(BlendModel.of((member.card.kind, member.model) for member in members), card)
