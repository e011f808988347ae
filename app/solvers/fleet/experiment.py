"""Requests to run a fleet in closed loop, and their results."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.fleet.problem import MAX_COUNT, MAX_PERIODS, MAX_TASK_TYPES, FleetFields, FleetWear, TaskFields
from app.solvers.search import MAX_TIME_LIMIT, Seeded, StopReason
from app.wire import Frozen, NonNegative, Notice, require_unique

MAX_REPETITIONS = 10_000
USUAL_HORIZON, MAX_HORIZON = 12, 100

Method = Literal["heuristic", "exact"]
MeanCount = Annotated[float, Field(ge=0, le=MAX_COUNT)]


class FleetRandomTaskType(TaskFields):
    """A kind of task whose demand and wear are drawn at random."""

    demand: MeanCount | Annotated[list[MeanCount], Field(max_length=MAX_PERIODS)]
    """The mean of the Poisson demand: one number, or one a period."""
    true_wear: FleetWear | None = None
    """The wear that a task really causes, if it is not the `wear` that the planner believes."""


class FleetExperiment(FleetFields, Seeded):
    task_types: list[FleetRandomTaskType] = Field(min_length=1, max_length=MAX_TASK_TYPES)
    """The kinds of task."""
    end_wear_cost: NonNegative | None = None
    """What `exact` reckons a unit of level left at its horizon to cost. By default, its share of preventive work."""
    repetitions: int = Field(default=100, ge=2, le=MAX_REPETITIONS)
    """How many times the periods are run through."""
    horizon: int | None = Field(default=None, ge=2, le=MAX_HORIZON)
    """The periods that each period's new plan covers. By default 12, or three times the longer `duration`."""
    demand_notice: int = Field(default=MAX_HORIZON, ge=1, le=MAX_HORIZON)
    """The periods, the present one included, whose demand the planner knows; beyond them it takes the mean."""
    inspection_interval: int = Field(default=1, ge=1, le=MAX_PERIODS)
    """True levels are seen every this many periods; between, mean wear is assumed. A failure is seen at once."""
    time_limit: float = Field(default=120, gt=0, le=MAX_TIME_LIMIT)
    """Seconds, after which the answer rests on the repetitions that are complete."""

    @property
    def lookahead(self) -> int:
        return self.horizon or min(max(USUAL_HORIZON, 3 * self._longest_duration), MAX_HORIZON)

    @property
    def _longest_duration(self) -> int:
        return max(self.preventive.duration, self.corrective.duration)

    @model_validator(mode="after")
    def _sees_past_its_maintenance(self) -> Self:
        if self.lookahead <= self._longest_duration:
            raise Invalid(
                f"horizon: in {self.lookahead} periods no plan sees the benefit of maintenance that takes "
                f"{self._longest_duration}; give a longer horizon, or count in longer periods"
            )
        return self


class FleetSimulationRequest(FleetExperiment):
    """A fleet to run under random wear and demand."""

    methods: list[Method] = Field(default=["heuristic", "exact"], min_length=1, max_length=2)
    """The planners to run. Each meets the same demand and the same wear."""

    @model_validator(mode="after")
    def _names_each_method_once(self) -> Self:
        require_unique("methods", self.methods)
        return self


class FleetCalibrationRequest(FleetExperiment):
    """A fleet whose wear model and planning threshold are to be adjusted, starting from those given."""

    reliability_target: float = Field(ge=0.01, le=0.9999)
    """The wanted chance that a machine gets through all the periods without failing."""
    method: Method = "heuristic"
    """The planner to calibrate."""
    max_iterations: int = Field(default=10, ge=2, le=50)
    """The most times to simulate and adjust."""

    @model_validator(mode="after")
    def _has_one_threshold_to_move(self) -> Self:
        if self.max_failure_risk is not None:
            raise Invalid("max_failure_risk: calibration moves planning_threshold; give that in its place")
        return self


class FleetEstimate(Frozen):
    """A mean over the repetitions."""

    mean: float
    """The mean."""
    interval: tuple[float, float]
    """Its 95% confidence interval."""


class FleetOutcome(Frozen):
    """How a planner fares over all the periods."""

    method: Method
    """The planner."""
    cost: FleetEstimate
    """The cost of maintenance, early penalties and lost tasks."""
    lost_tasks: FleetEstimate
    """The tasks not served."""
    preventive_count: FleetEstimate
    """The pieces of preventive work."""
    corrective_count: FleetEstimate
    """The pieces of corrective work."""
    failure_risk: FleetEstimate
    """The chance that a machine fails at least once."""
    end_level: FleetEstimate
    """The machines' mean level at the end, which `cost` leaves out."""


class FleetSimulation(Frozen):
    """Simulated outcomes of the planners."""

    repetitions: int
    """The repetitions that every method completed."""
    outcomes: list[FleetOutcome]
    """One a method, in the order asked for; none if fewer than two repetitions were completed."""
    saving: FleetEstimate | None
    """With both methods: the cost of `heuristic` less that of `exact`, paired by repetition."""
    stop_reason: StopReason
    """Why the run ended."""
    message: str
    """The outcome in plain words."""
    warnings: list[Notice]
    """What to know before acting on the result."""


class FleetIteration(Frozen):
    """One simulation of a calibration, and what was learnt from it."""

    iteration: int
    """0 for the model and threshold that were given."""
    planning_threshold: float
    """The threshold that was planned with."""
    fitted_wear: dict[str, FleetWear]
    """For each task type, the gamma process fitted to the rises seen. The next iteration plans with it."""
    reliability: float
    """By the fitted wear, the chance that a machine gets through all the periods without failing."""
    outcome: FleetOutcome
    """What the simulation gave."""


class FleetCalibrationCheck(Frozen):
    """The start and the end of a calibration, compared on fresh draws."""

    repetitions: int
    """The repetitions of each."""
    before: FleetOutcome
    """With the wear and threshold that were given."""
    after: FleetOutcome
    """With the calibrated ones."""
    reliability: FleetEstimate
    """With the calibrated ones, the share of machines that never failed."""
    meets_target: bool
    """Whether the mean of `reliability` is at least `reliability_target`."""
    saving: FleetEstimate
    """The cost before less the cost after, paired by repetition."""


class FleetCalibration(Frozen):
    """A wear model and a planning threshold, adjusted on simulated runs."""

    planning_threshold: float
    """The threshold to plan with."""
    wear: dict[str, FleetWear]
    """For each task type, the wear to plan with."""
    settled: bool
    """Whether the threshold had stopped moving."""
    iterations: list[FleetIteration]
    """One row an iteration."""
    check: FleetCalibrationCheck | None
    """The result on fresh draws; null if the run stopped before it."""
    stop_reason: StopReason
    """Why the run ended."""
    message: str
    """The outcome in plain words."""
    warnings: list[Notice]
    """What to know before acting on the result."""
