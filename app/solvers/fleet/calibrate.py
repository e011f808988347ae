"""The adjustment loop: simulate, fit the wear, move the planning threshold towards the target, and repeat."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from app.errors import some
from app.solvers.fleet.closed_loop import TOTALS, ClosedLoop
from app.solvers.fleet.estimates import estimate, in_words, outcome, share_estimate
from app.solvers.fleet.evidence import FEWEST_RISES, Steps, expected_failures, fit_wear
from app.solvers.fleet.experiment import (
    FleetCalibration,
    FleetCalibrationCheck,
    FleetCalibrationRequest,
    FleetIteration,
)
from app.solvers.fleet.problem import FleetWear
from app.solvers.fleet.tables import Tables, tabulate, wear_arrays
from app.solvers.run import Run
from app.solvers.search import StopReason
from app.wire import Notice
from app.wording import counted

MAX_STEPS_KEPT = 200_000
# The threshold has settled once it would move by less than this share of the failure threshold.
SETTLED_MOVE = 0.003
# The aim lies this many standard errors of the fresh check on the safe side of the target.
SAFETY_ERRORS = 3
FRESH_STREAM = 1


@dataclass(frozen=True)
class _Setting:
    threshold: float
    wear: dict[str, FleetWear]


def calibrate(request: FleetCalibrationRequest, run: Run) -> FleetCalibration:
    return _Calibration(request, run.within(request.time_limit)).adjust()


class _Calibration:
    def __init__(self, request: FleetCalibrationRequest, run: Run) -> None:
        self._request, self._run = request, run
        self._given = tabulate(request, lookahead=request.lookahead)
        wear = {task.id: task.wear for task in request.task_types if task.wear}
        self._start = self._setting = _Setting(float(self._given.thresholds[0]), wear)
        # The loop's simulations and the two of the check share the time alike.
        self._share = 1 / (request.max_iterations + 2)
        self._rows: list[FleetIteration] = []
        self._unseen: list[str] = []
        self._settled = False

    def adjust(self) -> FleetCalibration:
        while len(self._rows) < self._request.max_iterations and not self._settled:
            if not self._iterate():
                return self._result(None, self._run.stop_reason() or "time_limit")
            self._run.report(len(self._rows) * self._share, self._result(None, "cancelled"))
        check = self._check()
        return self._result(check, self._run.stop_reason() or ("converged" if self._settled else "completed"))

    def _tables(self, setting: _Setting) -> Tables:
        shapes, scales = wear_arrays(list(setting.wear.values()), self._request.periods_elapsed, self._given.periods)
        thresholds = np.full(len(self._given.levels), setting.threshold)
        return replace(self._given, shapes=shapes, scales=scales, thresholds=thresholds)

    def _simulate(self, setting: _Setting, turn: int, stream: int = 0) -> tuple[np.ndarray, list[Steps], float]:
        """The totals, a sample of the steps, and the share of the steps that it holds."""
        request, random = self._request, np.random.default_rng(self._request.seed)
        kept = min(MAX_STEPS_KEPT / (request.repetitions * request.periods * len(request.machines)), 1.0)
        loop = ClosedLoop(request, self._tables(setting), request.method, stream)
        run = self._run.part(turn * self._share, (turn + 1) * self._share)
        totals, steps = [np.empty(0, TOTALS)], []
        for batch in loop.batches(request.repetitions, self._share * request.time_limit, run):
            totals.append(batch.totals)
            steps.append(Steps.sampled(batch, kept, random))
        return np.concatenate(totals), steps, kept

    def _iterate(self) -> bool:
        request, setting = self._request, self._setting
        totals, sampled, kept = self._simulate(setting, len(self._rows))
        if self._run.stop_reason():
            return False
        steps, machine_runs = Steps.joined(sampled), len(totals) * len(request.machines)
        fitted = replace(setting, wear=self._fitted_wear(steps))
        # Each failure that the sample leads one to expect stands for this many a machine.
        weight = 1 / (kept * machine_runs)
        self._rows.append(
            FleetIteration(
                iteration=len(self._rows),
                planning_threshold=setting.threshold,
                fitted_wear=fitted.wear,
                reliability=math.exp(-weight * expected_failures(steps, self._tables(fitted))),
                outcome=outcome(request.method, totals, len(request.machines)),
            )
        )
        threshold = self._threshold_for(steps, fitted, -math.log1p(-self._aimed_risk(machine_runs)) / weight)
        moved = abs(threshold - setting.threshold) > SETTLED_MOVE * self._given.failure_threshold
        self._setting, self._settled = replace(fitted, threshold=threshold), len(self._rows) > 1 and not moved
        return True

    def _fitted_wear(self, steps: Steps) -> dict[str, FleetWear]:
        fits = {
            name: fit_wear(steps.periods[own := steps.tasks == task], steps.rises[own], self._request.periods_elapsed)
            for task, name in enumerate(self._setting.wear)
        }
        self._unseen = [name for name, fit in fits.items() if fit is None]
        return {name: fit or self._setting.wear[name] for name, fit in fits.items()}

    def _aimed_risk(self, machine_runs: int) -> float:
        allowed = 1 - self._request.reliability_target
        return max(allowed - SAFETY_ERRORS * math.sqrt(allowed * (1 - allowed) / machine_runs), allowed / 4)

    def _threshold_for(self, steps: Steps, fitted: _Setting, failures: float) -> float:
        """A task begins at up to the threshold less its believed mean, so levels move as that difference does."""
        believed, tables, present = self._tables(self._setting), self._tables(fitted), fitted.threshold
        relearnt = (believed.means - tables.means)[steps.periods, steps.tasks] * tables.rates[steps.machines]

        def surplus(threshold: float) -> float:
            # A lower threshold makes for more lives.
            return expected_failures(steps, tables, threshold - present + relearnt) * present / threshold - failures

        highest = tables.failure_threshold
        lowest = min(float(tables.means.min(axis=0).max() * tables.rates.max()), highest)
        if surplus(highest) <= 0:
            return highest
        if surplus(lowest) >= 0:
            return lowest
        return float(optimize.brentq(surplus, lowest, highest, xtol=highest * SETTLED_MOVE / 30))

    def _check(self) -> FleetCalibrationCheck | None:
        request, machines = self._request, len(self._request.machines)
        before = self._simulate(self._start, request.max_iterations, FRESH_STREAM)[0]
        after = self._simulate(self._setting, request.max_iterations + 1, FRESH_STREAM)[0]
        count = min(len(before), len(after))
        if count < 2:
            return None
        before, after = before[:count], after[:count]
        reliability = share_estimate(1 - after["failing_share"], machines)
        return FleetCalibrationCheck(
            repetitions=count,
            before=outcome(request.method, before, machines),
            after=outcome(request.method, after, machines),
            reliability=reliability,
            meets_target=reliability.mean >= request.reliability_target,
            saving=estimate(before["cost"] - after["cost"]),
        )

    def _result(self, check: FleetCalibrationCheck | None, stop_reason: StopReason) -> FleetCalibration:
        message = (
            f"After {counted(len(self._rows), 'iteration')} the threshold "
            f"{'has settled' if self._settled else 'stands'} at {self._setting.threshold:.5g}, "
            f"from {self._start.threshold:.5g}."
        )
        if check is not None:
            message += (
                f" On fresh simulated runs the reliability is {in_words(check.reliability)}, "
                f"and the saving {in_words(check.saving)}."
            )
        return FleetCalibration(
            planning_threshold=self._setting.threshold,
            wear=self._setting.wear,
            settled=self._settled,
            iterations=self._rows,
            check=check,
            stop_reason=stop_reason,
            message=message,
            warnings=self._warnings(check),
        )

    def _warnings(self, check: FleetCalibrationCheck | None) -> list[Notice]:
        messages = {
            "not_settled": not self._settled
            and "The threshold was still moving. Raise max_iterations, repetitions or time_limit.",
            "target_missed": check is not None
            and not check.meets_target
            and "The fresh runs miss the target. Raise repetitions; if that fails, lower idle_wear or the target.",
            "wear_not_fitted": bool(self._unseen)
            and f"{some(self._unseen)} was done under {FEWEST_RISES} times, so keeps its wear. Raise repetitions.",
        }
        return [Notice(code=code, message=message) for code, message in messages.items() if message]
