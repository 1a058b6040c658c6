"""The figures beside the profit, against sums worked out by hand."""

from math import log

import numpy as np
import pytest

from fareplan.api import Plan, SolverOptions, evaluate, solve
from fareplan.paper.confidence import drawn, robustness
from fareplan.report.findings import Finding
from fareplan.report.formats import change
from fareplan.report.paper.findings import PaperFindings
from fareplan.settings.pricing import Confidence
from fareplan.studies.catalogue import Scenario, Study
from fareplan.studies.scenario import Question, answer
from support.problems import changed, reference

PLAN = Plan.of([30, 1, 0.5, *[0.2] * 4])
# Three in four of 100 customers join. Each makes 4 trips of 10 minutes and 5 km, at 2 + 2 a trip.
SEGMENT = {
    "customers": 100,
    "trips": [400, 0, 0, 0],
    "minutes_per_trip": [10] * 4,
    "km_per_trip": [5] * 4,
    "beta_constant": log(3),
    "beta_registration": 0,
    "beta_free_km": 0,
    "beta_km_fee": 0,
    "beta_minute_fee": [0] * 4,
}
LEVELS = {"registration_fee": [30], "free_km": [1], "km_fee": [0.5], "minute_fee": [0.2]}
INSTANCE = changed(reference("i1"), plans=1, levels=LEVELS, segments=[SEGMENT], capacity=[200] * 4)
PROFIT = 200 * (4 - 5 * 0.08) + 50 * (30 - 9)


def test_a_segments_bill_share_and_trips_turned_away():
    outcome = evaluate(INSTANCE, [PLAN])
    (segment,) = outcome.by_segment
    assert (outcome.profit, outcome.members, outcome.vehicles) == (pytest.approx(PROFIT), 50, 1)
    assert segment.monthly_bill == pytest.approx(30 + 4 * 4)
    assert segment.status_quo_share == pytest.approx(0.25)
    assert segment.trips_turned_away == pytest.approx(100) == outcome.trips_turned_away


def test_a_scenarios_figures_and_its_change_from_the_base_table():
    base = (Plan.of([20, 1, 0.5, *[0.2] * 4]),)
    found = answer(Question(instance=INSTANCE, options=SolverOptions(), base_table=base))
    assert (found.served_percent, found.base_menu_loss) == (50, pytest.approx(500))
    assert found.profit_per_trip == pytest.approx(PROFIT / 200)

    def findings(result):
        scenario = Scenario("one", {})
        return PaperFindings(Study("sweep", "", "", [scenario]), base, [Finding(scenario, result)])

    (record,) = findings(found).records()
    assert (record["mean_registration_fee"], record["change_registration_fee"]) == (30, 0.5)
    unproven = found.model_copy(update={"status": "time_limit", "bound": PROFIT + 70})
    assert findings(unproven).tables()[0].rows[0][-1] == "500 to 570 *"


def test_a_change_is_relative_to_what_was_before():
    assert (change(80, 100), change(100, 80), change(-50, 0)) == ("+25.0%", "−20.0%", "from a loss")


def test_draws_have_the_spread_asked_for():
    random = np.random.default_rng(0)
    factors = [drawn(INSTANCE, 0.3, random).segments[0].beta_constant / log(3) for _ in range(2000)]
    assert (np.log(factors).mean(), np.log(factors).std()) == pytest.approx((0, 0.3), abs=0.02)


def test_the_range_of_profit_has_the_percentiles_that_it_names():
    instance, random = changed(INSTANCE, capacity=[400] * 4), np.random.default_rng(3)
    result = robustness(instance, solve(instance), Confidence(draws=21, seed=3), SolverOptions())
    profits = sorted(evaluate(drawn(instance, 0.3, random), [PLAN]).profit for _ in range(21))
    expected = [profits[rank] for rank in (0, 1, 10, 19, 20)]
    assert list(result.profit_range.values()) == pytest.approx(expected)
