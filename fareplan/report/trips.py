"""A run's findings in words and tables, for the terminal, the Prefect UI and the report alike."""

from collections.abc import Sequence
from statistics import fmean

from fareplan.paper.assessment import RuleCost
from fareplan.paper.betas import Habits
from fareplan.paper.confidence import Robustness
from fareplan.pricing.solution import Outcome
from fareplan.report import formats
from fareplan.report import prices as menu_tables
from fareplan.report.formats import Table, change, count, counted, percent, price, signed
from fareplan.report.prices import PLAN_LINE_KEY, plan_in_a_line
from fareplan.report.record import PaperRecord, RunRecord
from fareplan.report.status_table import status_table
from fareplan.settings.demand import DAYS, Periods
from fareplan.trips.checks import CheckResult
from fareplan.trips.cleaning import Funnel

_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
DAY_NAMES = dict(zip(DAYS, _DAY_NAMES, strict=True))
_USE = ((20, "Daily"), (6, "Regular"), (0, "Occasional"))  # from this many trips a month
_LENGTH = ((1.3, "long trips"), (0.8, "ordinary trips"), (0, "short trips"))  # times the mean km


def peak_in_words(periods: Periods) -> str:
    named = {frozenset(DAYS): "every day", frozenset(DAYS[:5]): "on weekdays"}
    windows = [
        f"{window.start} to {window.end}{' the next day' if window.end <= window.start else ''} "
        + named.get(
            frozenset(window.days), f"on {', '.join(DAY_NAMES[d] + 's' for d in window.days)}"
        )
        for window in periods.peak
    ]
    return ", and ".join(windows) or "never"


def high_area_in_words(record: RunRecord, most_named: int) -> str:
    zones = record.classification.zones
    names = [record.zone_name(zone.id) for zone in zones if zone.is_high]
    unnamed = len(names) - most_named
    more = f", and {unnamed:,} more (see zones.csv)" if unnamed > 0 else ""
    listed = f": {', '.join(names[:most_named])}{more}" if names else ""
    return f"{len(names):,} of {counted(len(zones), 'zone')}{listed}"


def price_table(record: PaperRecord) -> Table:
    months = record.instance.registration_months
    return menu_tables.price_table(record.solution.plans, record.settings.currency, months)


def headline(record: RunRecord) -> str:
    solution, today = record.solution, record.assessment.today
    text = (
        f"Monthly profit {count(solution.profit)} {record.settings.currency}, from "
        f"{counted(solution.members, 'member')} and {menu_tables.fleet(solution)}."
    )
    if today:
        gain = f"{signed(solution.profit - today.profit)} ({change(today.profit, solution.profit)})"
        text += f" Against today's plans: {gain}."
    return text


def funnel_table(funnel: Funnel) -> Table:
    return formats.funnel_table(funnel.rows_read, funnel.dropped_in_words, funnel.trips_kept)


def kept_statuses_table(funnel: Funnel) -> Table | None:
    return status_table(funnel.statuses) if funnel.statuses else None


def checks_table(results: Sequence[CheckResult]) -> Table:
    rows = tuple((r.name.replace("_", " ").capitalize(), r.outcome, r.finding) for r in results)
    return Table("Data checks", ("Check", "Result", "Finding"), rows, labels=3)


def segments_table(record: PaperRecord) -> Table:
    """The paper's Table 3, with each segment in plain words."""
    segments = record.instance.segments
    habits = [Habits.of(segment) for segment in segments]
    trips = [sum(segment.trips) for segment in segments]
    usual_km, usual_minutes = (fmean([h[i] for h in habits], trips) for i in (1, 2))

    def in_words(habit: Habits) -> str:
        use = next(word for least, word in _USE if habit.trips_a_month >= least)
        kind = next(words for least, words in _LENGTH if habit.km >= least * usual_km)
        slow = habit.minutes / usual_minutes > 2 * max(habit.km / (usual_km or 1), 1)
        return f"{use} users, {'who keep the car long' if slow else kind}"

    rows = tuple(
        (
            f"{g}. {in_words(habit)}",
            count(segment.customers),
            f"{habit.trips_a_month:,.1f}",
            f"{habit.km:,.1f}",
            *(
                f"{m:,.1f}" if n else "–"
                for m, n in zip(segment.minutes_per_trip, segment.trips, strict=True)
            ),
        )
        for g, (segment, habit) in enumerate(zip(segments, habits, strict=True), start=1)
    )
    header = (
        "Segment",
        "Customers a month",
        "Trips each",
        "Km a trip",
        "High, peak",
        "High, off-peak",
        "Low, peak",
        "Low, off-peak",
    )
    note = "The last four columns are the minutes of a trip, by area and period."
    synthetic = "" if record.extent.has_customers else " These customers are synthetic."
    return Table("The segments", header, rows, note + synthetic)


def assessment_tables(record: RunRecord) -> list[Table]:
    assessment, tables = record.assessment, []
    if assessment.today:
        tables.append(_against_today(record, assessment.today))
    if assessment.rule_costs:
        tables.append(_rule_costs(record))
    if assessment.robustness:
        tables += _robustness(assessment.robustness)
    return tables


def _against_today(record: RunRecord, today: Outcome) -> Table:
    new = record.solution
    rows: list[tuple[str, ...]] = [
        (label, count(before), count(after), change(before, after))
        for label, before, after in (
            ("Monthly profit", today.profit, new.profit),
            ("Members", today.members, new.members),
            ("Trips served", today.trips, new.trips),
        )
    ]
    for g, (before, after) in enumerate(
        zip(today.by_segment, new.by_segment, strict=True), start=1
    ):
        if before.monthly_bill is not None and after.monthly_bill is not None:
            bills = (round(before.monthly_bill, 2), round(after.monthly_bill, 2))
            rows.append((f"Monthly bill, segment {g}", *map(price, bills), change(*bills)))
    note = "The same model scores both. A bill is that of the average customer who joins."
    return Table("Against today's plans", ("", "Today", "New", "Change"), tuple(rows), note)


def _rule_costs(record: RunRecord) -> Table:
    def figures(cost: RuleCost) -> tuple[str, str]:
        if cost.profit_without is None or cost.cost_at_least is None or cost.cost_at_most is None:
            return "no menu", ""
        without = count(cost.profit_without)
        if not cost.proven:
            span = f"{count(cost.cost_at_least)} to {count(cost.cost_at_most)}"
            return f"at least {without}", f"{span} (not proven)"
        lost = cost.profit_without - record.solution.profit
        return without, f"{count(lost)} ({percent(lost / (cost.profit_without or 1))})"

    costs = record.assessment.rule_costs
    rows = tuple((menu_tables.rule_in_words(cost.rule), *figures(cost)) for cost in costs)
    note = "Each rule is lifted with the others left in force, so the costs need not add up."
    return Table("What the rules cost", ("Rule", "Profit without it", "Monthly cost"), rows, note)


def _robustness(result: Robustness) -> list[Table]:
    names = ("Lowest", "5th percentile", "Median", "95th percentile", "Highest")
    note = (
        f"Over {counted(result.draws, 'draw')} of the coefficients, with an assumed spread of "
        f"{result.spread:g}; {result.proven_draws} of them were solved to a proven optimum."
    )
    profits = (tuple(map(count, result.profit_range.values())),)
    contenders = {"Chosen": result.chosen, "Least regret": result.least_regret}
    rows = tuple(
        (
            name,
            plan_in_a_line(plan),
            count(menu.profit),
            percent(menu.best_share, 0),
            count(menu.worst_regret),
        )
        if p == 0
        else ("", plan_in_a_line(plan), "", "", "")
        for name, menu in contenders.items()
        for p, plan in enumerate(menu.plans)
    )
    regret = (
        "Regret is what a menu earns less than a draw's best. "
        f"{counted(result.menus_compared, 'menu')} compared. {PLAN_LINE_KEY}"
    )
    header = ("Menu", "Plans", "Profit", "Stays best", "Worst regret")
    return [
        Table(
            "The chosen menu's profit if the coefficients are off", names, profits, note, labels=0
        ),
        Table("How often it stays best, and the safest menu", header, rows, regret, labels=2),
    ]
