"""Replacement policy jobs, and how they take lifetime and error from stored models."""

from typing import TypeVar

import numpy as np

from app.db.database import Connection
from app.errors import Invalid
from app.jobs.kinds import JobKind
from app.services import rul
from app.services.rul_models import LoadedModel, load_model
from app.solvers.policy.age_replacement import (
    AgeReplacementEvaluation,
    AgeReplacementEvaluationRequest,
    AgeReplacementPart,
    AgeReplacementProblem,
    AgeReplacementResult,
    evaluate_age_replacement,
    optimize_age_replacement,
)
from app.solvers.policy.lifetime import ReplacementLifetime
from app.solvers.policy.opportunistic.evaluate import evaluate
from app.solvers.policy.opportunistic.optimize import optimize_opportunistic
from app.solvers.policy.opportunistic.problem import (
    OpportunisticEvaluationRequest,
    OpportunisticPredictionError,
    OpportunisticProblem,
)
from app.solvers.policy.opportunistic.records import Archive, archive_of
from app.solvers.policy.opportunistic.replay import replay
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplay, OpportunisticReplayRequest
from app.solvers.policy.opportunistic.result import OpportunisticEvaluationResult, OpportunisticResult
from app.solvers.policy.opportunistic.study import AnyPlant, Study, study_of
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.weibull_fit import MAX_SHAPE, MIN_SHAPE
from app.wire import Notice

AnyPart = TypeVar("AnyPart", bound=AgeReplacementPart)

_MATCHED_LEVELS = np.array([0.1, 0.75])


def resolve(connection: Connection, plant: AnyPlant) -> Study[AnyPlant]:
    """The plant with numbers in place of its models."""
    named = {
        "model_id": plant.model_id,
        "lifetime.model_id": plant.lifetime and plant.lifetime.model_id,
        "prediction_error.model_id": plant.prediction_error and plant.prediction_error.model_id,
    }
    models = {field: load_model(connection, field, model_id) for field, model_id in named.items() if model_id}
    warnings = list(dict.fromkeys(notice for loaded in models.values() for notice in loaded.stored.warnings))
    own, lifetime, error = models.get("model_id"), plant.lifetime, plant.prediction_error
    if own and lifetime is None and error is None and isinstance(own.model, GammaModel):
        if not own.model.noise:
            return study_of(plant, own.model, warnings)
        if "error_deviation" not in own.stored.metrics:
            message = "The wear is simulated as if read exactly, so the cost is too low. Give `prediction_error`."
            return study_of(plant, own.model, [*warnings, Notice(code="noise_left_out", message=message)])

    if lifetime is None or lifetime.model_id:
        lifetime = _lifetime_of(models.get("lifetime.model_id") or models["model_id"])
    if own and error is None and isinstance(own.model, WeibullModel):
        message = "A Weibull model goes by age alone, so the thresholds amount to ages."
        warnings.append(Notice(code="risk_by_age_alone", message=message))
    elif error is None or error.std is None:
        error = _error_of(models.get("prediction_error.model_id") or models["model_id"], error)
    return study_of(plant.model_copy(update={"lifetime": lifetime, "prediction_error": error}), warnings=warnings)


def _lifetime_of(loaded: LoadedModel) -> ReplacementLifetime:
    """The law of its training lives, or failing that the Weibull law through two quantiles of a new unit's life."""
    if law := loaded.stored.lifetime:
        return ReplacementLifetime(shape=law.shape, scale=law.scale)
    with np.errstate(all="ignore"):
        early, late = loaded.model.remaining_life([Trace.new()]).quantiles(_MATCHED_LEVELS)[0]
        early_hazard, late_hazard = -np.log1p(-_MATCHED_LEVELS)
        shape = np.clip(np.log(late_hazard / early_hazard) / np.log(late / early), MIN_SHAPE, MAX_SHAPE)
        scale = late / late_hazard ** (1 / shape)
    try:
        return ReplacementLifetime(shape=shape, scale=scale)
    except ValueError:
        raise Invalid(f"lifetime: no Weibull law follows from model '{loaded.stored.id}'; give its numbers") from None


def _error_of(loaded: LoadedModel, given: OpportunisticPredictionError | None) -> OpportunisticPredictionError:
    metrics, given = loaded.stored.metrics, given or OpportunisticPredictionError()
    if "error_deviation" not in metrics:
        raise Invalid(
            f"prediction_error: model '{loaded.stored.id}' has no held-out errors; give std, or train a model on "
            "histories of which several failed"
        )
    persistence = metrics.get("error_persistence") if given.persistence is None else given.persistence
    return given.model_copy(update={"std": metrics["error_deviation"], "persistence": persistence, "model_id": None})


def _load_archive(connection: Connection, request: OpportunisticReplayRequest) -> Archive:
    settings, asset_class = request.model or ModelSettings(kind="auto", seed=request.seed), request.asset_class
    if request.model_id is not None:
        stored = load_model(connection, "model_id", request.model_id).stored
        settings, asset_class = stored.settings, asset_class or stored.asset_class
    warnings: list[Notice] = []
    if request.histories:
        traces = [history.trace() for history in request.histories]
    elif asset_class is None:
        raise Invalid("model_id: this model was not trained on a class, so its data is not kept; give histories")
    else:
        traces, warnings = rul.class_traces(connection, asset_class, settings)
    return archive_of(request, traces, None if request.risk_signal else settings, warnings)


def _load_part(connection: Connection, part: AnyPart) -> AnyPart:
    if part.lifetime.model_id is None:
        return part
    lifetime = _lifetime_of(load_model(connection, "lifetime.model_id", part.lifetime.model_id))
    return part.model_copy(update={"lifetime": lifetime})


EVALUATION = JobKind(
    "opportunistic.evaluation", OpportunisticEvaluationRequest, OpportunisticEvaluationResult, evaluate, resolve
)
OPTIMIZATION = JobKind(
    "opportunistic.optimization", OpportunisticProblem, OpportunisticResult, optimize_opportunistic, resolve
)
REPLAY = JobKind("opportunistic.replay", OpportunisticReplayRequest, OpportunisticReplay, replay, _load_archive)
AGE_EVALUATION = JobKind(
    "age_replacement.evaluation",
    AgeReplacementEvaluationRequest,
    AgeReplacementEvaluation,
    evaluate_age_replacement,
    _load_part,
    is_quick=lambda _: True,
)
AGE_OPTIMIZATION = JobKind(
    "age_replacement.optimization",
    AgeReplacementProblem,
    AgeReplacementResult,
    optimize_age_replacement,
    _load_part,
    is_quick=lambda _: True,
)
JOB_KINDS = (EVALUATION, OPTIMIZATION, REPLAY, AGE_EVALUATION, AGE_OPTIMIZATION)
