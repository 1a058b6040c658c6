"""What the analyst would otherwise find by trial: the rules' costs, and the levers left alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from fareplan.calibrated.advice.changes import KeyChange
from fareplan.calibrated.advice.rule_costs import rules_to_lift
from fareplan.calibrated.rules.ranges import moved_prices
from fareplan.calibrated.rules.start import with_opened_rates
from fareplan.pricing.plans.new_parts import USUAL_TIMES, times_in, with_clock_rate
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names, price_rows, prices_in
from fareplan.report.calibrated.advice import change_in_words, prices_moved
from fareplan.report.calibrated.facts import CalibratedFacts
from fareplan.report.formats import ARROW, Table, count, percent, signed
from fareplan.report.prices import price_text

_CORNERS = 4


def by_changes_table(facts: CalibratedFacts) -> Table | None:
    if not (found := facts.solution.by_changes):
        return None
    today, last = facts.terms.anchors, found[-1].gain

    def parts(old: Plan, new: Plan) -> str:
        """With how many prices of each moved, where it has one for each trip type or class."""
        apart = facts.terms.vehicles_apart
        labels = Counter(
            replace(k, trip_type=None, vehicle=k.vehicle if apart else "").label_in_a_sentence
            for k in moved_prices(old, new)
        )
        return ", ".join(label + f" ({n})" * (n > 1) for label, n in labels.items())

    def moved(plans: Sequence[Plan]) -> str:
        by_plan = zip(
            plan_names(today), map(parts, today, with_opened_rates(facts.terms, plans)), strict=True
        )
        return "; ".join(f"{name}: {labels}" for name, labels in by_plan if labels)

    rows = tuple(
        (
            str(each.changes),
            moved(each.plans),
            signed(each.gain),
            percent(each.gain / last, 0) if last > 0 else "",
        )
        for each in found
    )
    note = (
        "Each row is the best table found with so many prices moved. plans.json has their prices."
    ) + " Each has the new cars." * any(facts.terms.car_changes)
    gain = "Gain" if facts.terms.goal == "profit" else f"Gain in {facts.terms.goal}"
    return Table(
        "The gain of 1, 2, 3 … changes", ("Changes", "In", gain, "Of all"), rows, note, labels=2
    )


def rule_costs_table(facts: CalibratedFacts) -> Table:
    solution, goal = facts.solution, facts.terms.goal
    reached = solution.best_profit
    if goal != "profit":
        given_up = solution.chosen and solution.chosen.goal_given_up
        reached = facts.words.of(solution.market.menu) + (given_up or 0)
    labels = {rule.text: rule.label for rule in rules_to_lift(facts.terms)}
    rows = tuple(
        (labels[cost.rule], "no table", "")
        if (without := cost.profit_without if goal == "profit" else cost.goal_without) is None
        else (labels[cost.rule], count(without), count(without - reached))
        for cost in facts.advice.rule_costs
    )
    note = (
        "The best table found with each rule lifted in turn, against the optimiser's. None is "
        "proven best. The limit on price changes is only widened, since the log says less about a "
        "price the further it is from today's."
    )
    if facts.terms.rules.max_changes is not None:
        note += " While the number of changes is limited, the same prices move."
    cost = "Monthly cost" if goal == "profit" else f"Its cost in {goal}"
    return Table(
        "What the rules cost", ("Rule", f"{goal.capitalize()} without it", cost), rows, note
    )


def what_holds(facts: CalibratedFacts) -> str:
    found = Counter[str]()
    for each in facts.advice.changes:
        if each.firmness:
            found[each.firmness] += prices_moved(facts, each)
    if not found:
        return ""
    return (
        f"Changes that hold over the whole range of both elasticities: {found['holds']} of "
        f"{found.total()}. Those that turn round somewhere in it: {found['turns']}."
    )


def firmness_table(facts: CalibratedFacts) -> Table | None:
    learning = facts.terms.learning

    def verdict(change: KeyChange) -> str:
        if change.firmness == "holds":
            return "Holds"
        sides = [
            (
                "driving reacts " + ("more" if at.usage < learning.usage.used else "less"),
                "membership reacts "
                + ("more" if at.membership < learning.membership.used else "less"),
            )
            for at in change.doubtful_at
        ]
        whole = [one for pair in sides for one in pair if sum(one in other for other in sides) == 2]
        corners = [" and ".join(pair) for pair in sides if not set(pair) & set(whole)]
        where = ", or if ".join([*dict.fromkeys(whole), *corners])
        where = "at every corner" if len(sides) == _CORNERS else f"if {where}"
        return f"{'Turns round' if change.firmness == 'turns' else 'Fades'} {where}"

    rows = tuple(
        (": ".join(change_in_words(facts, each.plan, each.part)), verdict(each))
        for each in facts.advice.changes
        if each.firmness
    )
    note = (
        "A table can keep its gain where another would be far better. So these prices were set "
        "again with each elasticity at each end of its range. A change holds if it always goes the "
        "same way, and fades if little of it is left."
    )
    table = Table(
        "Which changes hold under other beliefs", ("Change", "Verdict"), rows, note, labels=2
    )
    return table if rows else None


def levers_table(facts: CalibratedFacts) -> Table | None:
    plans, decimals = facts.solution.plans, facts.terms.decimals
    times = {name: times_in(plans)[name] for name in USUAL_TIMES}
    opened = [with_clock_rate(plan, *each) for plan in plans for each in times.items()]
    kinds = PRICES | {k.group: replace(k, trip_type=None) for k in prices_in(opened)}
    kinds |= {kind.name: kind for plan in plans for kind in price_rows([plan])}
    rows = tuple(
        (
            f"{plan_names(plans)[lever.plan - 1]}, {kinds[lever.price].label_in_a_sentence}",
            ARROW.join(price_text(kinds[lever.price], x, decimals) for x in (lever.now, lever.to)),
            signed(lever.gain),
        )
        for lever in sorted(facts.advice.levers, key=lambda lever: -lever.gain)
    )
    note = (
        "The search keeps a fee of 0 at 0, and free distance and time as they are, and adds no "
        "rate by the clock, unless an entry of 'rules.limits' opens them. Here the weekend is "
        f"{times['weekend']} and the night {times['night']}, and no trip moves to other hours. "
        "Each step is on top of this table. Caution: the log "
        "says little about them. The model treats a first fee like any rise of that size, but "
        "people mind losing something free far more, and members who seldom drive may leave "
        "over it."
    )
    goal = facts.terms.goal
    header = ("Price", "A small step", "Monthly gain" if goal == "profit" else f"Gain in {goal}")
    return Table("Levers that the search could not touch", header, rows, note) if rows else None
