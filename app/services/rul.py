"""Train remaining-life models, and predict with them."""

from collections import Counter

from app.db import assets
from app.db.database import Connection
from app.errors import Invalid, some
from app.jobs.kinds import Chore, JobKind
from app.services import forecasts, histories, rul_models
from app.services.context import Context
from app.services.rul_models import StoredModel, lives_for, load_model
from app.solvers.rul.data import Trace
from app.solvers.rul.predict import predict
from app.solvers.rul.problem import WEAR_KINDS, ModelSettings, Prediction, PredictionRequest, Predictions, Training
from app.solvers.rul.train import TrainingSet, train, training_set
from app.wire import Notice
from app.wording import counted

REFRESH_EVERY_SECONDS = 5


def predictions(context: Context, request: PredictionRequest) -> Predictions:
    found: list[Prediction] = []
    with context.database.read() as connection:
        loaded = load_model(connection, "model_id", request.model_id)
        for asset_ids in loaded.batches(request.asset_ids or []):
            lives = lives_for(connection, loaded.model, "asset_ids", asset_ids)
            traces, notices = [life.trace for life in lives], [life.warnings for life in lives]
            found += predict(loaded.model, traces, request.within, notices)
    needed = loaded.model.signals_needed()
    for index, history in enumerate(request.histories or ()):
        if needed and history.signals.keys().isdisjoint(needed):
            raise Invalid(f"histories[{index}].signals: this model needs {some(needed)}")
    found += predict(loaded.model, [history.trace() for history in request.histories or ()], request.within)
    counts = Counter(code for prediction in found for code in dict.fromkeys(each.code for each in prediction.warnings))
    summary = [
        Notice(code=code, message=f"{count} of {len(found)} predictions carry this warning; each says why.")
        for code, count in counts.items()
    ]
    return Predictions(
        model_id=request.model_id,
        horizon=loaded.model.horizon,
        predictions=found,
        warnings=[*loaded.stored.warnings, *summary],
    )


def class_traces(connection: Connection, asset_class: str, settings: ModelSettings) -> tuple[list[Trace], list[Notice]]:
    """Every stored life of the class, with the signals that these settings can use."""
    members = assets.of_class(connection, asset_class)
    if not members:
        raise Invalid(f"asset_class: no asset is of the class '{asset_class}'; GET /v1/assets lists them")
    signals = [settings.signal] if settings.kind in WEAR_KINDS and settings.signal else None
    lives = [life for own in histories.all_lives(connection, members, signals) for life in own]
    warnings = []
    if unknown := sum(life.life.end is not None and life.trace.end_age == 0 for life in lives):
        message = f"Left out: {counted(unknown, 'life', 'lives')} of unknown length. Send `installed` events, or ages."
        warnings.append(Notice(code="lives_of_unknown_length", message=message))
    return [life.trace for life in lives], warnings


def _load_training(connection: Connection, request: Training) -> TrainingSet:
    if request.asset_class is None:
        return training_set(request)
    return training_set(request, *class_traces(connection, request.asset_class, request))


TRAINING = JobKind(
    "rul.training", Training, StoredModel, train, _load_training, rul_models.store, lambda data: data.is_quick
)
JOB_KINDS = (TRAINING,)
CHORES = (Chore("forecasts", REFRESH_EVERY_SECONDS, forecasts.refresh),)
