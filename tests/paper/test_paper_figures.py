"""The paper's Table 3, Fig. 3, Table 4 and Table 5, as independent answers."""

import numpy as np
import pytest

from fareplan.api import Plan
from fareplan.paper import checker
from fareplan.paper.betas import multiplied, normalised, recipe_betas, scales
from fareplan.paper.solvers.economics import Economics
from fareplan.pricing.solving.instance import SegmentDemand
from fareplan.settings.demand import Multipliers, Recipe
from fareplan.settings.pricing import MenuLevels
from support.problems import changed, reference

TABLE_3 = [  # trips a month, km, and the minutes of each trip type
    (8, 2.78, (15.94, 14.91, 19.96, 18.60)),
    (41, 2.71, (16.54, 15.20, 21.18, 22.02)),
    (4, 2.86, (14.62, 13.27, 19.38, 18.70)),
    (6, 2.80, (268.91, 301.49, 155.03, 253.38)),
]
FIG_3 = np.array(
    [
        [0.0674, -0.0086, 0.0369, -0.2582, -0.2124, -0.0100, -1.0000, -0.7333],
        [0.5363, -0.0001, 0.0007, -0.0050, -0.2047, -0.0100, -0.8782, -1.0000],
        [0.0100, -0.0096, 0.0714, -0.5000, -0.2284, -0.0100, -1.0000, -0.8902],
        [1.0000, -0.0092, 0.0457, -0.3201, -0.7798, -1.0000, -0.0100, -0.6748],
    ]
)
TABLE_4 = [(30, 0, 0.6, 0.18, 0.18, 0.1, 0.1), (30, 0, 0.6, *[0.18] * 4), (30, 4, 0.1, *[0.18] * 4)]
UTILITIES = [[-0.55, -0.69, -0.42], [0.30, 0.15, 0.15], [-0.81, -0.96, -0.42], [0.14, 0.08, 0.43]]
PERCENT = [[21.0, 18.3, 24.1], [28.9, 24.8, 25.0], [17.9, 15.4, 26.3], [24.1, 22.8, 32.2]]


def segment(trips, km, minutes, mix=(1, 1, 1, 1)):
    return SegmentDemand(
        customers=sum(mix),
        trips=[trips * m for m in mix],
        km_per_trip=[km] * 4,
        minutes_per_trip=minutes,
    )


def test_table_3_gives_fig_3():
    recipe = Recipe(registration_scale=1 / 104, free_km_scale=1 / 14, km_fee_scale=1 / 2)
    found = recipe_betas([segment(*row) for row in TABLE_3], MenuLevels(), recipe)
    error = np.abs([row.betas for row in found] - FIG_3[:, 1:]).max(axis=0)
    assert (error <= [0.0002, 0.004, 0.025, 0.001, 0.001, 0.001, 0.001]).all()
    assert (
        np.argsort([row.beta_constant for row in found]).tolist()
        == np.argsort(FIG_3[:, 0]).tolist()
    )


def test_fig_3_and_table_4_give_table_5():
    names = ("beta_constant", "beta_registration", "beta_free_km", "beta_km_fee")
    segments = [
        segment(*row).model_dump()
        | dict(zip(names, betas, strict=False), beta_minute_fee=betas[4:])
        for row, betas in zip(TABLE_3, FIG_3.tolist(), strict=True)
    ]
    instance = changed(reference("i2"), segments=segments)
    by_checker = [
        [checker.utility(s, Plan.of(plan)) for plan in TABLE_4] for s in instance.segments
    ]
    economics = Economics(instance)
    by_solver = economics.utility(np.array(TABLE_4).T)
    for utilities, shares in (
        (by_checker, [checker.shares(row) for row in by_checker]),
        (by_solver, economics.shares(by_solver)),
    ):
        np.testing.assert_allclose(utilities, UTILITIES, atol=0.01)
        np.testing.assert_allclose(100 * np.array(shares), PERCENT, atol=0.1)


def test_the_default_scales_follow_the_text():
    assert scales(MenuLevels(), Recipe()) == pytest.approx((0.14 / 15, 0.07, 0.4))
    assert scales(MenuLevels(free_km=[0]), Recipe())[1] == pytest.approx(0.07)


def test_equal_values_take_the_midpoint():
    assert normalised([3, 3]) == [0.505, 0.505]


def test_a_trip_type_that_is_never_made_takes_no_part():
    lone = segment(4, 3, (10, 0, 20, 15), mix=(1, 0, 1, 1))
    (found,) = recipe_betas([lone], MenuLevels(), Recipe())
    assert found.beta_minute_fee == pytest.approx((-0.01, 0, -1, -0.505))


def test_each_multiplier_scales_its_own_coefficient():
    by = Multipliers(constant=2, registration=3, free_km=5, km_fee=7, minute_fee=11)
    before = reference("i2").segments[0]
    after = multiplied(before, by)
    assert after.beta_constant == 2 * before.beta_constant
    assert np.divide(after.betas, before.betas) == pytest.approx([3, 5, 7, 11, 11, 11, 11])
