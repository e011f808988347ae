"""The imperfect-maintenance jobs."""

from app.jobs.kinds import JobKind
from app.solvers.policy.imperfect.evaluate import evaluate
from app.solvers.policy.imperfect.optimize import optimize_imperfect
from app.solvers.policy.imperfect.problem import ImperfectEvaluationRequest, ImperfectProblem
from app.solvers.policy.imperfect.result import ImperfectEvaluationResult, ImperfectResult

EVALUATION = JobKind(
    "imperfect.evaluation", ImperfectEvaluationRequest, ImperfectEvaluationResult, evaluate, is_quick=lambda _: True
)
OPTIMIZATION = JobKind("imperfect.optimization", ImperfectProblem, ImperfectResult, optimize_imperfect)
JOB_KINDS = (EVALUATION, OPTIMIZATION)
