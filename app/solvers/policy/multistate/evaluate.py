"""Prices a repair policy: its availability through the mission, its cost, and how both bear other conditions."""

import itertools

import numpy as np
from scipy.integrate import simpson

from app.errors import some
from app.solvers.policy.multistate.model import Assessor, Model, Policy, Score
from app.solvers.policy.multistate.problem import MultistateEvaluationRequest, MultistateVariations
from app.solvers.policy.multistate.result import (
    MultistateCurve,
    MultistateDemandCase,
    MultistateEvaluation,
    MultistatePoint,
    MultistateRateCase,
    MultistateSensitivity,
)
from app.solvers.policy.stopping import Stopped
from app.solvers.run import Cancelled, Run
from app.wire import Notice


def evaluate(request: MultistateEvaluationRequest, run: Run) -> MultistateEvaluation:
    model = Model.of(request)
    policy = model.policy_from(request.policy)
    try:
        assessor = Assessor(model)
        priced = price(assessor, policy, assessor.scores([policy], run)[0], run)
        varied = request.sensitivity and sensitivity(model, policy, request.sensitivity, run)
    except Stopped:
        raise Cancelled from None
    return priced.model_copy(update={"sensitivity": varied})


def point(model: Model, policy: Policy, score: Score) -> MultistatePoint:
    return MultistatePoint(
        policy=model.repairs_of(policy),
        min_availability=score.availability,
        min_availability_time=score.time * model.system.mission_time,
        cost=score.cost,
    )


def price(assessor: Assessor, policy: Policy, score: Score, run: Run) -> MultistateEvaluation:
    model = assessor.model
    [fared] = assessor.courses([policy], run)
    curve = assessor.group_availability([fared], run).prod(axis=0)[0]
    at_lowest = assessor.courses([policy], run, np.array([score.time]))
    groups = assessor.group_availability(at_lowest, run).ravel().tolist()
    error = 0.0
    if not all(lattice.is_exact for lattice in assessor.lattices):
        error = max(float(Assessor(model, "high").group_availability(at_lowest, run).prod()) - score.availability, 0)
    times, places = np.unique(np.append(score.time, assessor.times), return_index=True)
    costs = {component.id: course.cost for component, course in zip(model.components, fared, strict=True)}
    return MultistateEvaluation(
        **dict(point(model, policy, score)),
        availability_error=error,
        mean_availability=float(np.clip(simpson(curve, x=assessor.times), score.availability, 1)),
        availability_curve=MultistateCurve(
            times=(times * model.system.mission_time).tolist(),
            availability=np.maximum(np.append(score.availability, curve)[places], score.availability).tolist(),
        ),
        group_availability={group.id: own for group, own in zip(model.system.groups, groups, strict=True)},
        component_costs={component.id: costs[component.id] for component in model.system.components},
        warnings=_warnings(assessor, curve[0], error),
    )


def sensitivity(model: Model, policy: Policy, variations: MultistateVariations, run: Run) -> MultistateSensitivity:
    def figures(varied: Model) -> dict[str, float]:
        [score] = Assessor(varied).scores([policy], run)
        return {"min_availability": score.availability, "cost": score.cost}

    factors = itertools.product(variations.degradation_factors, variations.repair_factors)
    return MultistateSensitivity(
        demands=[MultistateDemandCase(demand=each, **figures(model.for_demand(each))) for each in variations.demands],
        rates=[
            MultistateRateCase(degradation_factor=wear, repair_factor=repair, **figures(model.scaled(wear, repair)))
            for wear, repair in factors
        ],
    )


def _warnings(assessor: Assessor, at_start: float, error: float) -> list[Notice]:
    groups = list(zip(assessor.model.system.groups, assessor.lattices, strict=True))
    warnings = []
    if short := [group.id for group, lattice in groups if not lattice.met.any()]:
        message = f"Even in their best states, the components of {some(short)} cannot meet the demand; check its unit."
        warnings.append(Notice(code="demand_out_of_reach", message=message))
    elif at_start == 0:
        message = (
            "The system starts below the demand, so the lowest availability is 0 under any policy. "
            "Compare policies by mean_availability, or check each initial_state."
        )
        warnings.append(Notice(code="unavailable_at_start", message=message))
    if error:
        message = (
            f"The performances in {some([group.id for group, lattice in groups if not lattice.is_exact])} have too "
            f"many different sums to keep apart, so the availability may be up to {error:.2g} higher than stated. "
            "Round them to fewer digits for an exact figure."
        )
        warnings.append(Notice(code="performances_rounded", message=message))
    return warnings
