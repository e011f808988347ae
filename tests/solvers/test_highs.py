import numpy as np

from app.solvers.fleet.linear import new_model
from app.solvers.run import Run
from app.solvers.scope.knapsack import Knapsack
from app.solvers.scope.milp import branch


def test_a_scope_is_still_solved_in_a_process_that_has_solved_a_fleet():
    fleet_model = new_model(np.zeros(1), np.ones(1))
    fleet_model.minimize(fleet_model.addVariable(lb=1, ub=3))

    cheap_but_risky = Knapsack(
        np.arange(2), np.zeros(2, int), np.array([1.0, 5.0]), np.array([[2.0], [0.5]]), np.ones(1)
    )
    picks, cost = branch(cheap_but_risky, Run(), None)
    assert (picks.tolist(), cost) == ([1], 5)
