"""Each figure of the report's first page, against the model worked out member by member."""

import re
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import Instance, Plan, evaluate, solve
from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.advice.bill_changes import bill_changes
from fareplan.calibrated.answer.market import Bolder
from fareplan.calibrated.answer.solve import as_chosen
from fareplan.calibrated.answer.stations import FleetFigures, Station
from fareplan.calibrated.audit.comparison import Comparison
from fareplan.report.board import (
    bridge_steps,
    in_plain_words,
    on_one_sheet,
    result_in_words,
    whole_parts,
)
from fareplan.report.calibrated.advice import (
    change_in_words,
    changes_table,
    headline,
    how_sure,
    standing,
)
from fareplan.report.calibrated.board import calibrated_board
from fareplan.report.calibrated.choices import by_changes_table
from fareplan.report.calibrated.market import describe, figures_table
from fareplan.report.environment import templates
from fareplan.report.formats import Table
from fareplan.report.paper.board import paper_board
from fareplan.report.paper.outcome import prices_of
from fareplan.report.table_change import TableChange
from fareplan.report.trips import high_area_in_words, peak_in_words
from fareplan.settings.pricing import NextCosts
from fareplan.settings.root import Settings
from fareplan.trips.labels import synthetic_notes
from support.browser import BROKEN_WORDS, LAYOUT_FAULTS, opened, sheets_of_the_first_page
from support.markets import TODAY, market, member_by_member, scaled
from support.tiny_market import edited

BELIEFS = {"usage_elasticity": -0.6, "membership_elasticity": -0.9}
TABLE = [scaled(TODAY, 1.15)[0], edited(TODAY[1], registration_fee=12, km_fee=0.15), TODAY[2]]


def small(**changes):
    return market(count=60, rules={"max_price_change_percent": 2}, **BELIEFS | changes)


def record_of(instance, table=None):
    solution = solve(instance)
    table = table or solution.plans
    reaction = instance.react(table)
    if table is not solution.plans:
        solution = as_chosen(instance, solution, table, reaction, None)
    bills = Comparison(kind="All", trips=1000, billed=1, computed=1, matched=996)
    return SimpleNamespace(
        label_of=lambda station: station.label,
        terms=instance.terms,
        solution=solution,
        advice=advise(instance, table, reaction),
        bills=SimpleNamespace(overall=bills),
        settings=SimpleNamespace(currency="EUR"),
    )


def numbers(text):
    found = re.findall(r"−?\d[\d,]*(?:\.\d+)?", text)
    return [float(each.replace(",", "").replace("−", "-")) for each in found]


def asleep(months):
    return np.mean([0.95**k for k in range(1, months + 1)]) if months else 0


def a_year(instance, table, months):
    """The profit in a mean one of so many months; 0 is the long run. No bill rises by 30%."""
    return 12 * sum(
        m.weight * (asleep(months) * m.margins[m.plan])
        + m.weight * (1 - asleep(months)) * m.stay * (m.shares @ m.margins)
        for m in member_by_member(instance, table)
    )


def gain(instance, table, months):
    return a_year(instance, table, months) - a_year(instance, TODAY, months)


@pytest.fixture(scope="module")
def slow():
    instance = small(reconsider_share=0.05)
    record = record_of(instance, TABLE)
    return instance, record, calibrated_board(record)


def test_the_headline_and_the_lead(slow):
    instance, record, board = slow
    own, today = gain(instance, TABLE, 36), a_year(instance, TODAY, 36)
    first, last = gain(instance, TABLE, 12), gain(instance, TABLE, 0)
    assert last < 0 < own < first
    assert board.headline == (
        f"The chosen table earns {own:,.0f} EUR a year more ({own / today:+.1%})"
    )
    ends = product((-0.6 - 0.8225, -0.02), (-0.9 - 0.8225, -0.9 + 0.8225))
    corners = [gain(small(usage_elasticity=u, membership_elasticity=m), TABLE, 36) for u, m in ends]
    best = gain(instance, record.solution.chosen.optimiser.plans, 36)
    given_up = f" It gives up {best - own:,.0f} a year against the optimiser's table."
    assert board.lead.replace("−", "-") == (
        "That is the average over its first 3 years. The range of the change is "
        f"{min(corners):+,.0f} to {max(corners):+,.0f}, so it could also be a loss. Its first year "
        f"brings {first:,.0f} more than today's table. But in the long run, once all members have "
        f"reconsidered their plan, it brings {-last:,.0f} a year less than today's table."
    ) + given_up * bool(best > own)


def test_the_bridge(slow):
    instance, _, board = slow
    levels, leave, join, awake = np.zeros(6), 0, 0, 1 - asleep(36)
    for old, new in zip(*(member_by_member(instance, t) for t in (TODAY, TABLE)), strict=True):
        on_plan = asleep(36) * np.eye(3)[old.plan] + awake * old.shares
        more = new.fees - old.fees + (old.uses * (new.fares - old.fares)).sum(axis=1)
        staying = asleep(36) * new.margins[old.plan]
        choosing = awake * new.shares @ new.margins
        steps = [on_plan @ margins for margins in (old.margins, old.margins + more, new.margins)]
        steps += [staying + stay * choosing for stay in (1, min(new.stay, 1), new.stay)]
        levels += 12 * old.weight * np.array(steps)
        leave += old.weight * awake * max(1 - new.stay, 0)
        join += old.weight * awake * max(new.stay - 1, 0)
    shown = [numbers(step.text)[0] for step in board.bridge]
    assert shown == pytest.approx([levels[0], *np.diff(levels), levels[-1]], abs=1)
    assert sum(shown[:-1]) == shown[-1]
    assert (round(leave), 0 < join < 0.5, shown[5] > 0) == (1, True, True)
    assert board.bridge_note == (
        f"A year, in EUR. There are {instance.members.weight.sum():.0f} members today. Because of "
        "the table, 1 leaves and on average less than one joins."
    )


def test_who_pays_more(slow):
    instance, _, board = slow
    pairs = list(zip(*(member_by_member(instance, t) for t in (TODAY, TABLE)), strict=True))
    rises = np.array([100 * (new.bills[old.plan] / old.bills[old.plan] - 1) for old, new in pairs])
    weight = instance.members.weight
    for label, members, _ in board.who_pays:
        low, high = (-1, 1) if "Within" in label else [*numbers(label), np.inf][:2]
        is_in = (low < (size := -rises if "less" in label else rises)) & (size <= high)
        assert abs(members - weight[is_in].sum()) < 1
    assert sum(members for _, members, _ in board.who_pays) == round(weight.sum())
    exact = [100 * np.average(x, weights=weight) for x in (rises > 1, abs(rises) <= 1, rises < -1)]
    assert numbers(board.who_pays_note) == pytest.approx(exact, abs=0.99)
    assert sum(numbers(board.who_pays_note)) == 100


def test_the_typical_members_are_real_ones(slow):
    instance, _, board = slow
    real = {
        (TODAY[old.plan].name, float(f"{old.trips.sum():.2g}"), round(old.km)): pytest.approx(
            [old.bills[old.plan], new.bills[old.plan]], abs=0.00501
        )
        for old, new in zip(*(member_by_member(instance, t) for t in (TODAY, TABLE)), strict=True)
    }
    for label, bills, change in board.typical.rows:
        before, after = (numbers(bills) * 2)[:2]
        assert [before, after] == real[re.search(r"on (\w+)", label)[1], *numbers(label)]
        assert numbers(change)[0] == pytest.approx(100 * (after / before - 1), abs=0.051)
    assert [round(numbers(row[2])[0]) for row in board.typical.rows if "*" in row[0]] == [15]
    assert len(board.typical.rows) == 3


def test_what_it_rests_on(slow):
    assert [numbers(text) for text in slow[2].rests_on] == [[10, 6], [10, 9], [99]]


@pytest.mark.parametrize("seed", range(12))
def test_light_drives_less_than_middling_and_one_is_hit_hardest(seed):
    instance, random = market(seed), np.random.default_rng(seed)
    table = [
        plan.with_prices({n: v * random.uniform(0.9, 1.25) for n, v in plan.prices.items()})
        for plan in TODAY
    ]
    bills = bill_changes(instance.react(table))
    light, middling, heavy = bills.typical
    assert light.trips < middling.trips < heavy.trips
    assert light.km < middling.km < heavy.km
    highest = max(each.bill_new / each.bill_today - 1 for each in bills.typical)
    assert highest >= bills.rise_for_95_percent - 1e-9


def test_a_member_whose_plan_is_gone_is_shown_on_their_new_plan():
    instance = small()
    rows = calibrated_board(record_of(instance, [TODAY[2]])).typical.rows
    on_tour = [round(m.bills[2], 2) for m in member_by_member(instance, TODAY)]
    assert all(re.search(r"on (Tour|\w+, then Tour):", row[0]) for row in rows)
    assert any(", then Tour" in row[0] for row in rows)
    assert all(numbers(row[1])[-1] in on_tour for row in rows)


def test_an_operator_that_loses_money_is_told_so():
    instance = small().with_terms(next_costs=NextCosts(vehicles_per_customer=0.2))
    record = record_of(instance)
    today, new = (a_year(instance, table, 0) for table in (TODAY, record.solution.plans))
    board = calibrated_board(record)
    assert re.fullmatch(
        r"The new table still loses \S+ EUR a year, which is \S+ less than today's", board.headline
    )
    assert numbers(board.headline) == pytest.approx([-new, new - today], abs=1)
    assert [board.bridge[at].label for at in (0, -1)] == ["Today's loss", "New loss"]
    assert ("still loses" in headline(record), "%" in headline(record)) == (True, False)
    kept = calibrated_board(record_of(instance, list(TODAY))).headline
    assert kept == f"Keep today's table, which loses {-today:,.0f} EUR a year"


@pytest.mark.parametrize(
    ("today", "new", "words"),
    [
        (200, 190, "earns 10 EUR less (−5.0%)"),
        (-81967, -69910, "still loses 69,910 EUR, which is 12,057 less than today's"),
        (-10, -30, "still loses 30 EUR, which is 20 more than today's"),
        (-10, 5, "turns a loss of 10 EUR into a profit of 5"),
        (10, -5, "turns a profit of 10 EUR into a loss of 5"),
    ],
)
def test_a_loss_is_called_a_loss(today, new, words):
    assert result_in_words(today, new, "EUR") == words


def test_nothing_is_said_of_invented_members():
    instance = small().with_terms(note=synthetic_notes(False, customers=True)[0])
    board = calibrated_board(record_of(instance, TABLE))
    assert (board.typical, board.who_pays, board.bridge_note) == (None, [], "A year, in EUR.")


def test_a_tariff_in_miles_has_members_in_miles():
    today = (Plan(name="Go", mile_fee=0.5, minute_fee=0.3),)
    record = record_of(small(today=today), [today[0].scaled(1.1)])
    rows = calibrated_board(record).typical.rows
    miles = [round(each.km / 1.609344) for each in record.advice.bills.typical]
    assert [int(re.search(r"(\d+) miles$", row[0])[1]) for row in rows] == miles


@pytest.mark.parametrize("flat", [True, False])
def test_every_count_of_changes_is_of_printed_prices(flat):
    rules = {"max_changes": 4, "max_price_change_percent": 10}
    record = record_of(market(count=60, rules=rules, flat=flat, membership_elasticity=-0.05))
    cells = [cell for row in calibrated_board(record).prices.rows for cell in row[1:]]
    moved = [cell for cell in cells if "→" in cell]
    assert changes_table(record).rows[-1][2] == by_changes_table(record).rows[-1][0] == "4"
    assert len(moved) == 4
    assert "4 of the 4 changes went as far as that" in standing(record)


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.floats(0.001, 1e4), min_size=1, max_size=9), st.integers(0, 1000))
def test_whole_parts_add_up_and_stay_near(parts, total):
    whole = whole_parts(parts, total)
    assert sum(whole) == total
    assert whole == pytest.approx(total * np.array(parts) / sum(parts), abs=1)


@pytest.mark.parametrize("vehicle", ["", "Van"])
def test_a_tiers_start_is_not_shown_among_its_rates(vehicle):
    def table(rate):
        tier = {"tier_km": 100, "tier_km_fee": rate}
        own = {"vehicles": {vehicle: tier}} if vehicle else tier
        return (Plan(name="Basic", minute_fee=0.2, km_fee=0.3, **own),)

    facts = SimpleNamespace(
        terms=SimpleNamespace(current_plans=table(0.2), vehicles_apart=False, decimals=2),
        solution=SimpleNamespace(plans=table(0.25)),
    )
    label, moved = change_in_words(facts, 1, "tier_km_fee")
    assert (label.endswith("per km beyond the tier"), moved) == (True, "0.20 → 0.25")


def test_the_price_table_has_todays_price_beside_each_new_one(slow):
    rows = {row[0]: row[1:] for row in slow[2].prices.rows}
    assert rows["Registration fee, a month"] == ("0.00", "9.00 → 12.00", "20.00")
    assert rows["Per km"] == ("0.30 → 0.345", "0.27 → 0.15", "0.25")
    assert rows["Day cap"] == ("70.00 → 80.50", "55.00", "–")


def with_market(record, **changes):
    log = record.terms.log.model_copy(update={"customers": 40, "members": 40})
    found = record.solution.market.model_copy(update=changes | {"log": log})
    solution = record.solution.model_copy(
        update={"market": found, "chosen": None, "status": "heuristic"}
    )
    return SimpleNamespace(**vars(record) | {"solution": solution})


def seeking(record, goal, today, new, profits, first_year=0):
    """A month's figures for a goal. Its range is 50 either way, and the profit's is 100."""
    found, more = record.solution.market, profits[1] - profits[0]

    def gain(amount, reach, first):
        ends = {"lowest": amount - reach, "highest": amount + reach}
        times = {"amount": amount, "first_year": first, "long_run": 2 * amount}
        return found.gain.model_copy(update=ends | times)

    def table(figures, own, profit):
        return figures.model_copy(update={"revenue": 10_000, goal: own, "profit": profit})

    return with_market(
        record,
        goal=goal,
        today=table(found.today, today, profits[0]),
        menu=table(found.menu, new, profits[1]),
        gain=gain(new - today, 50, (new - today) / 2),
        profit_gain=gain(more, 100, first_year),
    )


@pytest.mark.parametrize(
    ("goal", "profits", "words"),
    [
        ("trips", (300, 20), "carries 1,200 more trips a year (+10.0%), and breaks even"),
        (
            "members",
            (-300, -200),
            "has 100 more members (+10.0%), and still loses 2,400 EUR a year",
        ),
        ("members", (300, -200), "has 100 more members (+10.0%), and loses 2,400 EUR a year"),
        (
            "revenue",
            (300.04, 400.07),
            "takes in 1,200 EUR a year more (+10.0%), and makes a profit of 4,800 EUR a year",
        ),
    ],
)
def test_the_headline_has_the_goal_and_the_years_result(slow, goal, profits, words):
    instance, record, _ = slow
    record = seeking(record, goal, 1000, 1100, profits)
    assert calibrated_board(record).headline == f"The new table {words}"
    assert figures_table(record.solution.market, instance.terms).rows[0][0].lower() == goal
    assert f"The range of the change in {goal} is" in headline(record)


def test_a_first_year_that_does_not_break_even_is_told(slow):
    record = seeking(slow[1], "trips", 1000, 1100, (300, 0), first_year=-500)
    assert calibrated_board(record).lead == (
        "That is the average over its first 3 years. The range of the change in trips is +600 to "
        "+1,800. Its first year brings 600 more trips than today's table. In the long run, once "
        "all members have reconsidered their plan, it brings 2,400 more trips a year than today's "
        "table. The profit changes by −3,600 EUR a year, with a range of −4,800 to −2,400, and by "
        "−6,000 in the first year. That year has a loss of about 2,400."
    )


def with_a_bolder_table(record):
    gain = record.solution.market.gain.model_copy(update={"amount": 500, "lowest": -70})
    return with_market(record, bolder=Bolder(plans=TODAY, profit=0, gain=gain))


def test_the_bolder_table_stands_beside_the_advised_one(slow):
    instance, record, _ = slow
    assert calibrated_board(with_a_bolder_table(record)).lead.endswith(
        f"A bolder table would gain 6,000 EUR a year in place of {gain(instance, TABLE, 36):,.0f}, "
        "but could lose 840. A trial of other prices would show whether it is safe."
    )


@pytest.mark.parametrize(
    ("fewer", "gain", "words"),
    [
        (400, 1000, "shrinks by 2 cars. That saves 10,800 a year, which is 90% of the gain. "),
        (
            400,
            100,
            "than the whole gain. With today's fleet, the profit changes by −9,600.",
        ),
        (
            4,
            -10,
            "by less than one car. That saves 108 a year. With today's fleet",
        ),
        (-200, 1000, "grows by 1 car. That costs 5,400 a year, which is in the figures."),
    ],
)
def test_how_much_is_owed_to_cars_that_follow_the_members(slow, fewer, gain, words):
    """Each member needs 0.005 of a car, at 450 a month."""
    instance, record, _ = slow
    found = record.solution.market
    record = with_market(
        record,
        menu=found.menu.model_copy(update={"members": found.today.members - fewer}),
        gain=found.gain.model_copy(update={"amount": gain}),
    )
    assert words in calibrated_board(record).cars
    remarks = " ".join(describe(instance, record.solution).remarks)
    assert ("follow the members" in remarks) == (fewer > 0)


def with_stations(record, *changes, name="Station"):
    """Each has 3 cars, and loses 10 of its 100 trips a month. Only the first makes a loss."""
    stations = tuple(
        Station.model_construct(
            name=f"{name} {n}", vehicle_class=None, cars=3, new_cars=3 + change, margin=n - 0.5
        )
        for n, change in enumerate(changes)
    )
    figures = {"cars": 3, "trips": 100, "trips_lost": 10, "new_trips_lost": 8}
    fleet = FleetFigures.model_construct(
        **{key: len(changes) * each for key, each in figures.items()},
        trips_lost_range=(5 * len(changes), 15 * len(changes)),
        stations=stations,
    )
    return with_market(record, fleet=fleet)


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ((0, 0), "The new table"),
        ((1, -1), "With 1 car moved, the new table"),
        ((1, -2), "With 1 car fewer, the new table"),
        ((2, 0), "With 2 cars more, the new table"),
    ],
)
def test_the_trips_that_are_lost_and_the_cars_that_move(slow, changes, start):
    board = calibrated_board(with_stations(slow[1], *changes))
    assert board.headline.startswith(f"{start} earns")
    assert {240, 120, 360, 2400, 192} <= set(numbers(board.cars))
    assert [f"Station {n}" in board.cars for n in (0, 1)] == list(map(bool, changes))


def test_no_loss_is_found_in_rounding_and_none_is_feared_outside_the_range(slow):
    def said(*gains):
        found = SimpleNamespace(usage=(-2, 0), membership=(-3, -2, 0), gains=(gains, gains))
        advice = SimpleNamespace(gain_map=found, gain_by_sensitivity=None)
        return how_sure(SimpleNamespace(**vars(slow[1]) | {"advice": advice}))

    assert said(9, 5, -1e-9).startswith("There is no loss over the whole range")
    assert "stronger than about −2.50, which is outside its range." in said(-5, 5, 9)
    assert "stronger than about −1.00." in said(-9, -5, 5)


FIVE = [
    *TABLE[:2],
    edited(TODAY[2], name="Vielfahrerin", like="Tour", registration_fee=129.9),
    edited(TODAY[1], name="Regular", like="Plus"),
    edited(TODAY[2], name="Business Plus", like="Tour"),
]


def test_a_new_plan_is_marked_and_a_renamed_one_stands_beside_its_old_prices():
    table = TableChange(TODAY, FIVE).table()
    assert table.header[1:] == (
        "Go",
        "Plus",
        "Vielfahrerin (was Tour)",
        "Regular (new)",
        "Business Plus (new)",
    )
    assert table.rows[0][1:] == ("0.00", "9.00 → 12.00", "20.00 → 129.90", "9.00", "20.00")
    assert "no longer" not in table.note
    assert TableChange(TODAY, FIVE[:2]).table().note.startswith("Tour is no longer offered.")
    nameless = [TODAY[0], edited(TODAY[1], name=None)]
    assert TableChange(TODAY, nameless).table().header[1:] == ("Go", "Plan 2 (was Plus)")


def test_a_long_table_keeps_the_rows_that_move_under_their_class():
    still = tuple((f"Price {n}", *"11111") for n in range(12))
    van = (("Van", *[""] * 5), ("Per km", *"11111"), ("Day cap", "1 → 2", *"1111"))
    short = on_one_sheet(Table("", ("", *"ABCDE"), (*still, *van)))
    assert short.rows == (*still[:9], van[0], van[2])
    assert short.note == "The analyst's part has all, with 4 more rows."


def test_the_fullest_first_page_holds_on_a_phone_and_on_one_sheet(slow, tmp_path):
    record = seeking(slow[1], "trips", 100_000, 110_000, (3000, 0), first_year=-5000)
    record = with_stations(record, *[1, -1] * 5, 1, name="Am Alten Wasserwerk, Family")
    board = calibrated_board(with_a_bolder_table(record))
    steps = dict.fromkeys((step.label for step in board.bridge[1:-1]), -12_345.0)
    steps |= {"Availability of cars": 1e4, "Cost of the cars": 1e4}
    board = replace(
        board,
        bridge=bridge_steps(1e5, steps),
        who_pays=[("10 to 20% more", 1000, "#000")] * 9,
    )
    rates = {"minute_fee": [0.31, 0.25, 0.29, 0.24]}
    wide = TableChange(TODAY, [edited(FIVE[0], **rates), *FIVE[1:]], "EUR").table()
    narrow = replace(wide, header=wide.header[:4], rows=tuple(row[:4] for row in wide.rows))
    long = replace(narrow, rows=narrow.rows * 2)
    three = in_plain_words(["The log says little about this table. " * 7] * 3)
    template = templates().from_string(
        '<!doctype html><meta charset="utf-8"><style>{% include "report.css" %}</style>'
        '<body class="calibrated">{% include "board.html" %}'
    )
    shared = {
        "place": "all zones",
        "run": {
            "has_rates_by_trip_type": True,
            "settings": Settings(),
            "funnel": {"trips_kept": 1e6},
            "extent": {"synthetic": True, "has_customers": True, "window": {"label": "2025"}},
        },
        "trips": {"peak_in_words": peak_in_words, "high_area_in_words": lambda *_: "Harbour, " * 9},
    }
    (file := tmp_path / "board.html").touch()
    with opened(file.as_uri()) as page:
        for own, cautions in (
            (replace(board, prices=on_one_sheet(wide)), three),
            (replace(board, prices=on_one_sheet(long)), three),
            (replace(board, prices=narrow, lead=board.lead[:400], cars=board.cars[:40]), three[:1]),
        ):
            page.set_content(template.render(board=own, board_cautions=cautions, **shared))
            for width in (360, 720):
                page.set_viewport_size({"width": width, "height": 800})
                assert (page.evaluate(LAYOUT_FAULTS), page.evaluate(BROKEN_WORDS)) == ([], [])
            assert sheets_of_the_first_page(page) == 1


def papers_facts(has_customers):
    """Two segments, of 1,000 and 400 customers, half of whom join the one plan at any price."""
    alike = dict.fromkeys(("beta_constant", "beta_registration", "beta_free_km", "beta_km_fee"), 0)
    alike |= {"beta_minute_fee": [0] * 4, "minutes_per_trip": [20] * 4, "km_per_trip": [5] * 4}
    instance = Instance(
        plans=1,
        levels={"registration_fee": [10], "free_km": [0], "km_fee": [0.2], "minute_fee": [0.1]},
        fuel_cost_per_km=0.08,
        vehicles_per_customer=0.01,
        monthly_cost_per_vehicle=300,
        capacity=[1e6] * 4,
        segments=[
            alike | {"customers": 1000, "trips": [2000, 0, 0, 0]},
            alike | {"customers": 400, "trips": [0, 8000, 0, 0]},
        ],
        current_plans=[Plan(registration_fee=2, km_fee=0.4, minute_fee=0.1)],
    )
    solution = solve(instance)
    draws = SimpleNamespace(profit_range={"min": 1, "p5": 2, "median": 3, "p95": 4, "max": 5})
    return SimpleNamespace(
        instance=instance,
        solution=solution,
        assessment=SimpleNamespace(
            today=evaluate(instance, instance.current_plans), robustness=draws
        ),
        settings=Settings(),
        extent=SimpleNamespace(has_customers=has_customers),
        customers=1400,
        description=SimpleNamespace(prices=prices_of(instance, solution.plans)),
    )


def test_the_first_page_of_the_papers_model():
    """700 members make 5,000 trips. Today: 1,400 + 10,000 + 10,000 − 2,000 − 2,100 = 17,300."""
    board = paper_board(papers_facts(has_customers=True))
    assert board.headline == "The recommended price table earns 7,200 EUR a year more (+3.5%)"
    assert numbers(board.lead) == [1400, 700, 7, 7.8, 24, 48]
    assert {step.label: step.text for step in board.bridge} == {
        "Today's profit": "207,600",
        "Minute fees": "0",
        "Km fees": "−60,000",
        "Registration fees": "+67,200",
        "Fuel": "0",
        "Vehicles": "0",
        "New profit": "214,800",
    }
    assert [members for _, members, _ in board.who_pays] == [200, 0, 500]
    assert board.prices.rows == (
        ("Registration fee, a month", "2.00 → 10.00"),
        ("Per km", "0.40 → 0.20"),
        ("Per minute", "0.10"),
    )
    assert board.typical.rows == (
        ("2 trips, 10 km", "10.00 → 16.00", "+60.0%"),
        ("20 trips, 100 km", "82.00 → 70.00", "−14.6%"),
    )
    invented = paper_board(papers_facts(has_customers=False))
    assert (invented.typical, invented.who_pays) == (None, [])
    assert "Of 1,400 synthetic customers" in invented.lead


def test_the_peak_and_the_high_demand_area():
    assert peak_in_words(Settings().periods) == (
        "10:00 to 22:00 every day, and 22:00 to 01:00 the next day on Saturdays"
    )
    zones = [SimpleNamespace(id=name, is_high=name < "D") for name in "ABCDE"]
    record = SimpleNamespace(classification=SimpleNamespace(zones=zones), zone_name=str)
    assert high_area_in_words(record, 2) == "3 of 5 zones: A, B, and 1 more (see zones.csv)"
