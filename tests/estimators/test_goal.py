import math

import numpy as np
import pytest

from simstop_estimators.analysis import Estimate, Statistic
from simstop_estimators.errors import InputError
from simstop_estimators.goal import Goal


def mean(value):
    return Estimate(Statistic.MEAN, None, value)


def test_each_quantile_can_have_its_own_precision_and_a_cdf_s_is_of_its_range():
    goal = Goal.of(quantiles=[0.99, 0.5], quantile_precisions=[0.2, 0.01], cdf=True, precision=0.1)
    estimates = [
        Estimate(Statistic.QUANTILE, p, x) for p, x in [(0.01, 0), (0.5, 100), (0.99, 1000)]
    ]
    assert goal.half_widths_wanted([mean(50), *estimates]) == [5, 100, 1, 200]


def test_the_default_is_the_mean_to_five_percent():
    set_values = {key: value for key, value in Goal.of().settings.items() if value}
    assert set_values == {
        "mean": True,
        "precision": 0.05,
        "confidence": 0.95,
        "max_observations": 10**9,
    }


def test_naming_another_statistic_leaves_out_the_mean():
    assert not Goal.of(quantiles=[0.5]).mean
    assert not Goal.of(exceeds=[3]).mean


def test_quantiles_are_sorted_and_counted_once():
    assert Goal.of(quantiles=np.array([0.9, 0.5, 0.9])).quantiles == (0.5, 0.9)


def test_an_absolute_precision_alone_brings_no_relative_one():
    assert Goal.of(abs_precision=0.01).half_widths_wanted([mean(100)]) == [0.01]


def test_with_both_precisions_either_suffices():
    goal = Goal.of(precision=0.1, abs_precision=1)
    assert goal.half_widths_wanted([mean(-100), mean(0.5)]) == [10, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantiles": [math.nan]}, "finite"),
        ({"quantiles": "0.5"}, "must be a number"),
        ({"quantiles": np.linspace(0.01, 0.99, 201)}, "at most 200"),
        ({"exceeds": [math.inf]}, "finite"),
        ({"precision": 5}, "0.05 for 5%"),
        ({"precision": True}, "must be a number"),
        ({"abs_precision": 0}, "greater than 0"),
        ({"confidence": 0.05}, "ask for 0.95"),
        ({"min_observations": 0.5}, "minimum of observations must be a whole number"),
        ({"min_observations": 11, "max_observations": 10}, "11 observations is above the budget"),
        ({"max_observations": 0}, "whole number from 1"),
        ({"max_observations": 2.5}, "whole number from 1"),
        ({"max_observations": 10**400}, "finite"),
        ({"quantiles": [0.5], "quantile_precisions": [0.1, 0.2]}, "one for each"),
        ({"mean": "yes"}, "true or false"),
    ],
)
def test_a_bad_goal_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Goal.of(**options)
