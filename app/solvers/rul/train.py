"""From a training request to a model of the kind that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.errors import Invalid
from app.solvers.rul.data import Lifetimes, Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.gamma_fit import fit_gamma, gamma_card, wear_paths
from app.solvers.rul.model import Card, Model, Trained
from app.solvers.rul.problem import KnownParameters, Training
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.weibull_fit import check_weibull_data, fit_weibull
from app.solvers.run import Run
from app.wire import Notice

_MODELS: dict[str, type[Model]] = {"weibull": WeibullModel, "gamma": GammaModel}


@dataclass(frozen=True)
class TrainingSet:
    """A request with its data as arrays, wherever the data came from."""

    request: Training
    traces: Sequence[Trace]
    lifetimes: Lifetimes
    warnings: Sequence[Notice] = ()


def training_set(request: Training, stored: Sequence[Trace] = (), warnings: Sequence[Notice] = ()) -> TrainingSet:
    """Gather the data, and refuse it at once if no model can come of it."""
    traces = [history.trace() for history in request.histories] if request.histories else stored
    lifetimes = Lifetimes.of_rows(request.lifetimes) if request.lifetimes else Lifetimes.of_traces(traces)
    if request.parameters:
        _from_parameters(request, request.parameters)
    elif request.kind == "weibull":
        for index, history in enumerate(request.histories or ()):
            if history.failed and max(history.ages) == 0:
                raise Invalid(f"histories[{index}]: a failure at age 0 is no lifetime; leave it out")
        check_weibull_data(lifetimes, request.fixed_shape)
    else:
        assert request.signal is not None and request.failure_threshold is not None
        wear_paths(traces, request.signal, request.failure_threshold)
    bare = request.model_copy(update={"histories": None, "lifetimes": None})
    return TrainingSet(bare, traces, lifetimes, warnings)


def train(data: TrainingSet, run: Run) -> Trained:
    request = data.request
    if request.parameters:
        return _from_parameters(request, request.parameters)
    if request.kind == "weibull":
        return fit_weibull(data.lifetimes, request.fixed_shape)
    assert request.signal is not None and request.failure_threshold is not None
    return fit_gamma(data.traces, request.signal, request.failure_threshold, request.exponent)


def restore(kind: str, state: dict[str, Any]) -> Model:
    return _MODELS[kind].model_validate(state)


def _from_parameters(request: Training, known: KnownParameters) -> Trained:
    values = known.model_dump(exclude_none=True)
    if request.kind == "weibull":
        return Trained(WeibullModel(**values), Card(kind="weibull", parameters=values))
    if request.exponent == "fit":
        raise Invalid("exponent: there is no data to fit it to; give a number")
    assert request.signal is not None and request.failure_threshold is not None
    values.setdefault("exponent", request.exponent)
    model = GammaModel(signal=request.signal, failure_threshold=request.failure_threshold, **values)
    if model.wear_limit == 0:
        raise Invalid("failure_threshold: it equals a new unit's level; set parameters.new_level")
    return Trained(model, gamma_card(model))
