"""The ways to make a model of a sample, and which of them suit it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from app.errors import Invalid
from app.solvers.rul.card import Card, Kind, ModelCandidate
from app.solvers.rul.data import Lifetimes
from app.solvers.rul.gamma_fit import fit_gamma, wear_paths
from app.solvers.rul.health import MOST_FACTORS
from app.solvers.rul.life_percentage import fit_life_percentage
from app.solvers.rul.lifetime import age_only
from app.solvers.rul.model import Trained
from app.solvers.rul.neural import fit_neural
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.sample import Sample
from app.solvers.rul.weibull_fit import fit_weibull
from app.solvers.rul.wiener_fit import fit_wiener, possible_paths
from app.solvers.run import Run
from app.wire import Notice

LEARNED_KINDS = ("life_percentage", "neural")
# Weight decay times the number of failures.
_FIRM, _SUPPLE = 20.0, 3.0


@dataclass(frozen=True)
class Recipe:
    name: str
    kind: Kind
    fit: Callable[[Sample, Run], Trained]
    # Raises Invalid, in a moment, if the sample cannot suit.
    check: Callable[[Sample], object] = lambda _sample: None
    leaves_out_factors: bool = False


def suited_recipes(sample: Sample) -> tuple[list[Recipe], list[ModelCandidate]]:
    """Those that the settings ask for and the data allow, the sturdiest first; and why `auto` left others out."""
    kind = sample.settings.kind
    suited, left_out = [], {}
    for recipe in _RECIPES:
        if kind in (recipe.kind, "auto") and recipe.kind not in left_out:
            try:
                recipe.check(sample)
                suited.append(recipe)
            except Invalid as refusal:
                if kind != "auto":
                    raise
                left_out[recipe.kind] = ModelCandidate(name=recipe.kind, kind=recipe.kind, reason=str(refusal))
    return suited, list(left_out.values())


def _by_age(sample: Sample, _run: Run) -> Trained:
    try:
        return fit_weibull(Lifetimes.of_traces(sample.lives), sample.settings.fixed_shape)
    except Invalid:
        model = age_only(sample.lives)
    message = f"The lives settle no Weibull shape, so {model.shape:g} is assumed. Give `fixed_shape` if you know it."
    parameters = {"shape": model.shape, "scale": model.scale}
    card = Card(kind="weibull", parameters=parameters, warnings=[Notice(code="assumed_shape", message=message)])
    return Trained(model, card)


def _wear(settings: ModelSettings) -> tuple[str, float]:
    if settings.signal is None or settings.failure_threshold is None:
        raise Invalid("It needs `signal` and `failure_threshold`.")
    return settings.signal, settings.failure_threshold


def _gamma(sample: Sample, _run: Run) -> Trained:
    settings = sample.settings
    return fit_gamma(sample.read, *_wear(settings), settings.exponent or ("fit" if settings.kind == "auto" else 1.0))


def _wiener(sample: Sample, run: Run) -> Trained:
    return fit_wiener(sample.read, *_wear(sample.settings), sample.settings.exponent, sample.settings.path, run)


BY_AGE = Recipe("weibull", "weibull", _by_age)
_RECIPES = (
    Recipe("wiener", "wiener", _wiener, lambda own: possible_paths(own.read, *_wear(own.settings), own.settings.path)),
    Recipe("gamma", "gamma", _gamma, lambda own: wear_paths(own.read, *_wear(own.settings))),
    # Few units or many irrelevant signals call for the plainer designs; held-out units decide.
    Recipe("neural, firm", "neural", partial(fit_neural, MOST_FACTORS, _FIRM), Sample.check_enough_to_learn),
    Recipe("neural, supple", "neural", partial(fit_neural, MOST_FACTORS, _SUPPLE)),
    Recipe("neural, firm, one factor", "neural", partial(fit_neural, 1, _FIRM), leaves_out_factors=True),
    Recipe("neural, supple, one factor", "neural", partial(fit_neural, 1, _SUPPLE), leaves_out_factors=True),
    Recipe("life_percentage", "life_percentage", fit_life_percentage, Sample.check_enough_to_learn),
)
