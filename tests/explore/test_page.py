"""`fareplan explore` on the stored runs of both models, in a browser and over HTTP."""

import json
import shutil

import httpx
import pytest
from playwright.sync_api import expect

from fareplan.api import evaluate, fare, read_instance, read_menu
from support.browser import LAYOUT_FAULTS, opened
from support.cli import call, exploring
from support.desk import SCRIPT, downloaded, ended, expect_profit, explored
from support.problems import INSTANCES, STORED_RUN

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    with explored("paper", tmp_path_factory) as run:
        yield run


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    with explored("calibrated", tmp_path_factory) as run:
        yield run


@pytest.mark.parametrize(("model", "fee"), [("paper", 47.5), ("calibrated", 9.5)])
def test_edit_lock_optimise_and_download(model, fee, request, tmp_path):
    folder, address = request.getfixturevalue(model)
    instance, proposed = read_instance(folder), read_menu(folder)
    with opened(address) as page:
        expect_profit(page, evaluate(instance, proposed).profit)
        expect(page.locator(".editor thead")).to_contain_text(SCRIPT)
        expect(page.locator("#details")).to_contain_text(SCRIPT)

        cell = page.locator("[name='2.registration_fee']")
        for text, words in (("abc", "Type a number"), ("1,440", "Type 1.44 or 1440")):
            cell.fill(text)
            expect(page.locator("[id='about-2.registration_fee']")).to_contain_text(words)
        cell.fill("900")
        expect(page.locator("[id='about-2.registration_fee']")).to_contain_text("Breaks a rule")

        cell.fill(str(fee).replace(".", ","))
        edited = [*proposed]
        edited[1] = edited[1].model_copy(update={"registration_fee": fee})
        expect_profit(page, edited_profit := evaluate(instance, edited).profit)
        assert [p.prices for p in downloaded(page, tmp_path)] == [p.prices for p in edited]

        cell.focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Space")
        page.reload()
        expect_profit(page, edited_profit)
        expect(page.locator("[value='2.registration_fee']")).to_be_checked()

        page.locator("[name='2.km_fee']").fill("0,01")
        page.get_by_role("button", name="Optimise the rest").press("Enter")
        expect(page.locator("#status")).to_contain_text("Done")
        best = downloaded(page, tmp_path)
        found = evaluate(instance, best)
        expect_profit(page, found.profit)
        assert (best[1].registration_fee, best[0].name) == (fee, SCRIPT)
        assert best[1].km_fee > 0.1
        assert [text for text in found.departures if "off the grid" not in text] == []
        for width in (360, 800, 1440):
            page.set_viewport_size({"width": width, "height": 900})
            page.evaluate("scrollTo(0, 0)")
            assert page.evaluate(LAYOUT_FAULTS) == []


def test_the_sliders_and_the_calculator(calibrated):
    folder, address = calibrated
    instance, proposed = read_instance(folder), read_menu(folder)
    with opened(address) as page:
        page.get_by_label("Usage elasticity").fill("-0.2")
        page.get_by_label("Membership elasticity").fill("-2")
        expect_profit(page, evaluate(instance.with_elasticities(-0.2, -2), proposed).profit)
        page.get_by_label("Minutes", exact=True).fill("1510")
        page.get_by_label("Km", exact=True).fill("120,5")
        page.get_by_label("Starts in").select_option("low_off_peak")
        for table in (instance.current_plans, proposed):
            expect(page.locator("#fares")).to_contain_text(f"{fare(table[2], 1510, 120.5, 3):.2f}")


def test_a_search_can_be_stopped_and_gives_its_best_so_far(tmp_path):
    """This instance is not proven within any test's patience."""
    folder = shutil.copytree(STORED_RUN, tmp_path / "run")
    shutil.copy(INSTANCES / "hard" / "i8-capacity-50.json", folder / "instance.json")
    with exploring(folder) as address, httpx.Client(base_url=address, trust_env=False) as client:
        client.get("answer", timeout=60)  # as the page does, so no search need score its table
        oldest, *others = (client.post("search").json() for _ in range(5))
        assert ended(client, oldest)["message"].startswith("Stopped")  # four may run at once
        for search in others:
            assert client.get(f"search/{search['id']}").json()["message"].startswith("Searching")
            client.delete(f"search/{search['id']}")
        state = ended(client, others[-1])
    assert state["message"].startswith("Stopped")
    assert len(state["cells"]) == 21


def test_a_part_can_be_added_or_taken_away_and_locked_so(calibrated):
    query = "3.trip_fee=0.4&3.minimum_fare=&1.hour_cap=&lock=3.trip_fee&lock=1.hour_cap"
    with httpx.Client(base_url=calibrated[1], trust_env=False, timeout=60) as client:
        state = ended(client, client.post(f"search?{query}").json())
        feed = client.get(f"system_pricing_plans.json?{query}").json()
        unreadable = client.get("answer?1.day_cap=0&3.tier_km=&usage=1").json()["unreadable"]
        assert client.get("menu.csv?1.day_cap=0").status_code == 422
    assert (state["cells"]["3.trip_fee"], state["cells"]["1.hour_cap"]) == ("0.40", "")
    assert feed["data"]["plans"][-1]["price"] == 0.4
    assert unreadable.keys() == {"1.day_cap", "3.tier_km", "usage"}


def test_each_tab_gets_its_own_search(calibrated):
    with httpx.Client(base_url=calibrated[1], trust_env=False, timeout=60) as client:
        tabs = {
            fee: client.post(f"search?2.registration_fee={fee}&lock=2.registration_fee").json()
            for fee in ("9.50", "10.50")
        }
        for fee, search in tabs.items():
            state = ended(client, search)
            assert (state["cells"]["2.registration_fee"], state["message"][:4]) == (fee, "Done")
        assert "Start it again" in client.get("search/unknown").text


def test_the_feed_comes_with_what_it_loses(calibrated):
    with opened(calibrated[1]) as page:
        page.locator("[name='1.minimum_fare']").fill("6")
        with page.expect_download() as download:
            page.get_by_role("link", name="GBFS feed").click()
        assert json.loads(download.value.path().read_text())["data"]["plans"][0]["price"] == 6
        notes = page.locator("#about-feed")
        expect(notes).to_be_visible()
        expect(notes).to_contain_text(f"short trips: {SCRIPT} under")
        expect(notes).to_contain_text("logged trips")
        page.locator("[name='1.minimum_fare']").fill("")
        expect(notes).to_be_hidden()


def test_other_hosts_and_origins_and_large_requests_are_refused(paper):
    address = paper[1]
    with httpx.Client(base_url=address, trust_env=False) as client:
        assert client.get("answer", headers={"Origin": address.rstrip("/")}).status_code == 200
        assert client.get("/", headers={"Host": "pricing.example"}).status_code == 403
        assert client.post("search", headers={"Origin": "http://site.example"}).status_code == 403
        assert client.get("answer", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
        assert client.get("answer?km=" + "1" * 40_000).status_code == 413
        assert client.post("search", content=b"1" * 40_000).status_code == 413
        assert client.get("docs").status_code == 404
        assert "<b>" not in json.dumps(client.get("/?1.km_fee=<b>").text)
    port = address.rstrip("/").rpartition(":")[2]
    assert "Choose another --port" in call("explore", paper[0], "--port", port).stderr


def test_without_a_run_it_says_so(tmp_path):
    done = call("explore", "--workdir", tmp_path)
    assert (done.returncode, "no runs in" in done.stderr) == (2, True)
