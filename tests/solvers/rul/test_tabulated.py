import numpy as np
import pytest
from scipy import stats

from app.solvers.rul.tabulated import LEVELS, TabulatedLife, outlived

LAW = stats.weibull_min(2.5, scale=100)
LIFE = TabulatedLife(np.array([LAW.ppf(LEVELS)] * 2), np.array([False, True]))


def test_a_table_stands_for_the_law_that_it_was_made_from():
    levels = np.array([0.05, 0.3, 0.5, 0.95])
    assert LIFE.quantiles(levels)[0] == pytest.approx(LAW.ppf(levels), rel=2e-3)
    assert LIFE.failure_probability(LIFE.quantiles(levels)[0])[0] == pytest.approx(levels)
    assert [LIFE.mean()[0], LIFE.mean_up_to(np.inf)[0]] == pytest.approx([LAW.mean()] * 2, rel=2e-3)
    assert LIFE.mean_up_to(80)[0] == pytest.approx(LAW.expect(lambda span: min(span, 80), ub=500), rel=2e-3)


def test_a_failed_unit_has_no_life_and_a_working_one_no_risk_in_no_time():
    assert LIFE.failure_probability(np.array([0.0, 1e9])).tolist() == [[0, 1], [1, 1]]
    assert LIFE.mean()[1] == LIFE.mean_up_to(5)[1] == LIFE.quantiles(np.array([0.9]))[1, 0] == 0


def test_a_span_outlived_conditions_the_table():
    later, far_later = outlived(LIFE.spans, np.array([90.0, 1e6]))
    assert later[LEVELS.size // 2] == pytest.approx(LAW.isf(LAW.sf(90) / 2) - 90, rel=0.02)
    assert 0 < far_later[LEVELS.size // 2] < 10
