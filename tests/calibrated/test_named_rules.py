"""The caution about a chosen table names the rules that it breaks, on the first page too."""

import pytest

from fareplan.api import evaluate, read_instance, read_menu
from fareplan.pricing.solving.rules import rule_behind
from fareplan.pricing.solving.solution import Choice
from fareplan.report.board import in_plain_words
from support.problems import STORED_RUN
from support.tiny_market import GO, PLUS, edited, terms_of, tiny


@pytest.mark.parametrize(
    ("rules", "changes", "words"),
    [
        ({}, {"minute_fee": 2}, "how far a price may move"),
        ({}, {"trip_fee": 1}, "new kinds of charge"),
        ({}, {"free_km": 5}, "keeping allowances and billing steps"),
        ({"keep": ["Go"]}, {"name": "New"}, "the plans that stay as they are"),
        ({"keep": ["Go"]}, {"minute_fee": 1.1}, "the plans that stay as they are"),
        ({"price_step": {"minute_fee": 0.1}}, {"minute_fee": 1.05}, "round prices"),
        ({"min_members_share": 1}, {"minute_fee": 1.2}, "keeping members"),
        (
            {"max_changes": 1},
            {"minute_fee": [1, 1, 2, 2]},
            "how far a price may move and on how many prices may move",
        ),
    ],
)
def test_the_first_page_names_the_rule(rules, changes, words):
    instance = tiny(terms_of(GO, PLUS, **rules), [30])
    departures = evaluate(instance, [edited(GO, **changes), PLUS]).departures
    (caution,) = in_plain_words(Choice.model_construct(departures=departures, warnings=()).cautions)
    assert (
        caution.partition(":")[0].rstrip(".") == f"The chosen table is outside the rules on {words}"
    )


def test_in_the_papers_model():
    first, *others = read_menu(STORED_RUN)
    found = evaluate(read_instance(STORED_RUN), [edited(first, km_fee=0.123), *others])
    assert set(map(rule_behind, found.departures)) == {
        "price levels",
        "how far a price may move",
        "the plans that stay as they are",
    }
