import math
from decimal import Decimal

import pytest

from apopt.gsuite.published import TABLES, Figures
from apopt.gsuite.verdict import judge


def figures(best, mean, worst):
    return Figures(Decimal(best), Decimal(mean), Decimal(worst))


def test_the_limit_is_three_standard_errors_and_the_rounding_above_the_mean():
    ours, theirs = (
        4 / 3 / 4,
        2**2 / 20,
    )  # Squared standard errors; the paper's range is two deviations' worth.
    verdict = judge([10, 10, 12, 12], figures("8.00", "10.00", "15.47"))
    assert verdict.limit == pytest.approx(10 + 3 * math.sqrt(ours + theirs) + 0.005)
    assert (verdict.best, verdict.mean, verdict.worst, verdict.passed) == (10, 11, 12, True)


@pytest.mark.parametrize(("value", "passed"), [(-16, True), (-14.996, True), (-14.994, False)])
def test_with_no_scatter_only_the_rounding_is_allowed(value, passed):
    assert judge([value] * 20, TABLES[1].standard("G1")).passed == passed


def test_an_infeasible_run_fails():
    verdict = judge([-15.0] * 19 + [None], TABLES[1].standard("G1"))
    assert verdict.reason == "1 of 20 runs found no feasible design"


def test_half_the_runs_suffice_where_the_papers_own_were_infeasible():
    assert judge([5200.0, None], TABLES[1].standard("G5")).passed
    assert not judge([5200.0, None, None], TABLES[1].standard("G5")).passed
    assert not judge([5200.0, None], TABLES[2].standard("G5")).passed


def test_table_7_is_judged_by_the_means_of_table_1():
    assert TABLES[7].standard("G7") == TABLES[1].standard("G7")
