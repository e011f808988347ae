import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from app.solvers.policy import pareto


def rows(width):
    return st.lists(st.tuples(*[st.integers(-3, 3)] * width), min_size=1, max_size=30)


def unbeaten(losses):
    return sorted(
        {row for row in losses if not any(other != row and np.all(np.less_equal(other, row)) for other in losses)}
    )


@given(rows(2))
def test_the_front_holds_each_unbeaten_point_once_and_cheapest_first(losses):
    cost, loss = np.array(losses, dtype=float).T
    assert [losses[place] for place in pareto.front(cost, -loss)] == unbeaten(losses)


@given(st.integers(1, 6).flatmap(rows))
def test_of_equal_unbeaten_rows_the_first_is_kept(losses):
    kept = pareto.undominated(np.array(losses, dtype=float))
    assert kept.tolist() == sorted(map(losses.index, unbeaten(losses)))


def test_points_that_differ_by_rounding_alone_are_one():
    assert len(pareto.front(np.array([0.1 + 0.2, 0.3]), np.array([0.1 + 0.2, 0.3]))) == 1


def test_a_spread_keeps_both_ends():
    cost = np.geomspace(1, 1e6, 1000)
    kept = pareto.spread(cost, np.log(cost), 10)
    assert (len(kept), kept[0], kept[-1]) == (10, 0, 999)
