"""A request made ready for simulation, or refused as too large for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from app.errors import Invalid
from app.solvers.policy.opportunistic.populations import AgeAlone, GammaWear, NoisyPredictions, Population
from app.solvers.policy.opportunistic.problem import OpportunisticPlant
from app.solvers.policy.opportunistic.result import OpportunisticAssumptions
from app.solvers.policy.opportunistic.simulate import Simulation, Tariff
from app.solvers.rul.gamma import GammaModel
from app.wire import Notice

MAX_MEAN_INSPECTIONS = 20_000
MAX_LONGEST_INSPECTIONS = 2_000_000
MAX_PLANT_INSPECTIONS = 1_000_000

AnyPlant = TypeVar("AnyPlant", bound=OpportunisticPlant)
Studied_co = TypeVar("Studied_co", bound=OpportunisticPlant, covariant=True)


@dataclass(frozen=True)
class Study(Generic[Studied_co]):
    request: Studied_co
    population: Population
    assumptions: OpportunisticAssumptions
    warnings: Sequence[Notice] = ()

    @property
    def tariff(self) -> Tariff:
        return Tariff(self.request, self.request.components, self.request.inspection_interval)

    def simulation(self, stream: Sequence[int], lives: int, inspections: int) -> Simulation:
        """This many new lives, or as many as have so many inspections. Different streams share no draws."""
        random = np.random.default_rng([self.request.seed, *stream])
        count = min(lives, int(inspections / self.population.mean_length))
        return Simulation(self.population.draw(random, count), self.request.components, random)


def study_of(request: AnyPlant, wear: GammaModel | None = None, warnings: Sequence[Notice] = ()) -> Study[AnyPlant]:
    """For a request whose `lifetime` and `prediction_error` hold numbers, or else for a model's own `wear`."""
    interval, error = request.inspection_interval, request.prediction_error
    population: Population
    if wear is not None:
        population = GammaWear(wear.shape * interval**wear.exponent, wear.exponent, wear.wear_limit / wear.scale)
        assumptions = OpportunisticAssumptions(risk_from="wear")
    else:
        assert request.lifetime is not None
        shape, scale = request.lifetime.parameters()
        if error is None:
            population = AgeAlone(shape, scale / interval)
        else:
            error = error.model_copy(update={"persistence": (persistence := error.persistence or 0.0)})
            population = NoisyPredictions(shape, scale / interval, error.std or 0.0, persistence, error.spread)
        assumptions = OpportunisticAssumptions(
            risk_from="prediction_error" if error else "age", lifetime=request.lifetime, prediction_error=error
        )
    _check_size(population, request.components)
    return Study(request, population, assumptions, warnings)


def _check_size(population: Population, components: int) -> None:
    too_large = "the simulation is too large to finish"
    remedy = "Inspect less often, and check that the interval and the lifetime are in one unit"
    if not (longest := population.longest()) <= MAX_LONGEST_INSPECTIONS:
        raise Invalid(
            f"inspection_interval: {too_large}: the longest lives last {longest:.3g} inspections, "
            f"and the limit is {MAX_LONGEST_INSPECTIONS:,}. {remedy}"
        )
    if (mean := population.mean_length) > MAX_MEAN_INSPECTIONS:
        raise Invalid(
            f"inspection_interval: {too_large}: a mean life lasts {mean:,.0f} inspections, "
            f"and the limit is {MAX_MEAN_INSPECTIONS:,}. {remedy}"
        )
    if components * mean > MAX_PLANT_INSPECTIONS:
        raise Invalid(
            f"components: {too_large}: {components} parts times {mean:,.0f} inspections a life is over "
            f"{MAX_PLANT_INSPECTIONS:,}. Split the parts into groups, or lengthen inspection_interval"
        )
