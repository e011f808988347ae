"""The multi-state repair policy's jobs."""

from app.jobs.kinds import JobKind
from app.solvers.policy.multistate.evaluate import evaluate
from app.solvers.policy.multistate.optimize import optimize_multistate
from app.solvers.policy.multistate.problem import MultistateEvaluationRequest, MultistateProblem
from app.solvers.policy.multistate.result import MultistateEvaluation, MultistateResult

_MOST_COMPONENTS_OF_A_QUICK_JOB = 20


def _is_quick(request: MultistateEvaluationRequest) -> bool:
    return request.sensitivity is None and len(request.components) <= _MOST_COMPONENTS_OF_A_QUICK_JOB


EVALUATION = JobKind(
    "multistate.evaluation", MultistateEvaluationRequest, MultistateEvaluation, evaluate, is_quick=_is_quick
)
OPTIMIZATION = JobKind("multistate.optimization", MultistateProblem, MultistateResult, optimize_multistate)
JOB_KINDS = (EVALUATION, OPTIMIZATION)
