"""Plans and parts that come and go on the page, and work that is never lost. In a browser."""

import re

import pytest
from playwright.sync_api import expect

from fareplan.api import evaluate, read_instance, read_menu
from support.browser import LAYOUT_FAULTS, opened
from support.desk import (
    SCRIPT,
    downloaded,
    expect_profit,
    explored,
    press,
    saved_by_keyboard,
    says,
    tab_to,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    with explored("calibrated", tmp_path_factory) as run:
        yield run


def expect_plans(page, *names):
    expect(page.locator(".prices thead [data-plan]")).to_have_text(list(names))


def test_plans_are_added_renamed_dropped_and_optimised_by_the_keyboard_alone(calibrated, tmp_path):
    folder, address = calibrated
    instance, keyboard = read_instance(folder), lambda text: page.keyboard.type(text)
    with opened(address) as page:
        press(page, "Copy Regular")
        expect(page.get_by_label("Name of plan 4")).to_be_focused()
        keyboard("Student")
        expect_plans(page, SCRIPT, "Regular", "Frequent", "Student")
        expect(page.locator("#details")).to_contain_text("taken for a variant of Regular")
        tab_to(page, "Student, Registration fee")
        keyboard("4")
        page.keyboard.press("Tab")
        page.keyboard.press("Space")
        press(page, "Drop Frequent")
        expect_plans(page, SCRIPT, "Regular", "Student")
        tab_to(page, "Members take Student to be like")
        page.keyboard.press("ArrowUp")
        expect(page.locator("#details")).to_contain_text(f"taken for a variant of {SCRIPT}")
        first = saved_by_keyboard(page, tmp_path)
        assert [(p.name, p.like) for p in read_menu(first)][1:] == [
            ("Regular", None),
            ("Student", SCRIPT),
        ]
        expect_profit(page, (before := evaluate(instance, read_menu(first))).profit)

        press(page, "Optimise the rest")
        says(page, "Done")
        expect(page.locator("#optimise")).to_be_focused()
        second = saved_by_keyboard(page, tmp_path)
        found = evaluate(instance, plans := read_menu(second))
        expect_profit(page, found.profit)
        assert (plans[2].name, plans[2].registration_fee, found.departures) == ("Student", 4, ())
        assert found.profit > before.profit or before.departures
        expect(page.locator("#rules .broken")).to_have_count(0)
        assert second.name != first.name
        expect(page.locator("#command")).to_contain_text(f"--menu {second.name}")

        page.keyboard.press("Control+Z")
        expect_profit(page, before.profit)
        expect(page.locator("#status")).to_be_empty()
        expect(page.locator("#command")).to_contain_text(f"--menu {first.name}")
        page.reload()
        press(page, "Redo")
        expect_profit(page, found.profit)
        for _ in range(4):  # the search, the like, the drop and the lock
            press(page, "Undo")
        expect_plans(page, SCRIPT, "Regular", "Frequent", "Student")
        expect(page.get_by_label("Lock Student, Registration fee")).not_to_be_checked()
        expect(page.get_by_label("Student, Registration fee", exact=True)).to_have_value("4")
        for width in (360, 1440):
            page.set_viewport_size({"width": width, "height": 900})
            page.evaluate("scrollTo(0, 0)")
            assert page.evaluate(LAYOUT_FAULTS) == []


def test_a_part_is_added_by_the_keyboard_alone(tmp_path_factory, tmp_path):
    with explored("tariffs", tmp_path_factory) as (folder, address), opened(address) as page:
        instance, proposed = read_instance(folder), read_menu(folder)
        expect_profit(page, profit := evaluate(instance, proposed).profit)
        press(page, "Add the part to Active")
        expect(page.get_by_label("Active, Weekend, per hour", exact=True)).to_be_focused()
        expect(page.locator("#price-note")).to_contain_text("'weekend' is Sat-Sun (Active).")
        expect_profit(page, profit)
        page.keyboard.type("3,5")
        tab_to(page, "Part to add to Daily")
        page.keyboard.type("Minimum")
        press(page, "Add the part to Daily")
        expect(page.get_by_label("Daily, Minimum fare", exact=True)).to_be_focused()
        page.keyboard.type("6")
        plans = read_menu(saved_by_keyboard(page, tmp_path))
        assert (plans[1].prices["weekend.hour_fee"], plans[2].minimum_fare) == (3.5, 6)
        expect_profit(page, evaluate(instance, plans).profit)
        press(page, "Remove the weekend rate")
        expect(page.get_by_label("Name of plan 2")).to_be_focused()
        assert read_menu(saved_by_keyboard(page, tmp_path))[1].prices == proposed[1].prices


def test_it_says_where_things_stand(calibrated, tmp_path):
    folder, address = calibrated
    with opened(address) as page:
        expect(page.locator("#rules .kept")).to_have_count(5)
        page.get_by_label("Regular, Per km", exact=True).fill("0.9")
        expect(page.locator("#rules .broken")).to_contain_text(["30%", "order", "98%", "10% more"])
        expect(page.locator("#rules .kept")).to_contain_text(["round"])
        gain = evaluate(read_instance(folder), downloaded(page, tmp_path)).market.gain
        amount, low, high = (f"{12 * x:+,.0f}" for x in (gain.amount, gain.lowest, gain.highest))
        tile = page.locator("#tiles div").nth(1).text_content().replace("−", "-")
        assert re.fullmatch(
            rf"\{amount}EUR a year on today \(.*\), from \{low} to \{high}", tile
        ), tile
        page.get_by_role("button", name="Today's prices").click()
        expect(page.locator("#tiles b").nth(1)).to_have_text("0")
        expect(page.get_by_role("button", name="Today's")).to_have_attribute("aria-current", "true")
        expect(page.locator("#beliefs")).to_contain_text("Today's figures move with the sliders")


def test_neither_a_reload_nor_another_runs_address_changes_the_table_in_silence(calibrated):
    address, cell = calibrated[1], "[name='2.km_fee']"
    with opened(f"{address}?run=last-year&2.km_fee=0.11") as page:
        expect(page.locator("#offered")).to_contain_text("made on another run, last-year")
        expect(page.locator(cell)).not_to_have_value("0.11")
        press(page, "Apply them to this run")
        expect(page.locator(cell)).to_have_value("0.11")
        expect(page.locator("#offered")).to_have_count(0)

        endless = {"id": "0", "running": True, "message": "Searching"}
        page.route(re.compile("/search"), lambda route: route.fulfill(json=endless))
        press(page, "Optimise the rest")
        says(page, "Searching")
        page.reload()
        says(page, "The search ended when the page was reloaded.")
        expect(page.locator(cell)).to_have_value("0.11")
