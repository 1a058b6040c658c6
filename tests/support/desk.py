"""`fareplan explore` on a stored run, and what a test does with its page."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect

from fareplan.api import read_menu
from support.cli import exploring
from support.problems import STORED_RUN

expect.set_options(timeout=60_000)
_BEFORE = 2  # as compareDocumentPosition says it
SCRIPT = "<script>alert(1)</script>"
RUNS = {
    "paper": (STORED_RUN, "Basic"),
    "calibrated": (STORED_RUN.parents[1] / "version-1-calibrated" / "run", "Casual"),
    "tariffs": (STORED_RUN.parents[1] / "version-1-tariffs" / "run", "No plan"),
}


@contextmanager
def explored(model, tmp_path_factory):
    """A copy of the stored run, whose first plan has a name that would love to be a script."""
    stored, name = RUNS[model]
    folder = shutil.copytree(stored, tmp_path_factory.mktemp(model) / "run")
    for file in folder.glob("*.json"):
        file.write_text(file.read_text().replace(f'"{name}"', f'"{SCRIPT}"'))
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with exploring(folder, prelude="import sys; sys.modules['prefect'] = None") as address:
        yield folder, address
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def downloaded(page, folder):
    with page.expect_download() as download:
        page.get_by_text("Download the table").click()
    download.value.save_as(folder / "menu.csv")
    return read_menu(folder / "menu.csv")


def ended(client, search):
    while search["running"]:
        search = client.get(f"search/{search['id']}").json()
    return search


def expect_profit(page, profit):
    expect(page.locator("#tiles b").first).to_have_text(f"{profit:,.0f}")


def says(page, words):
    expect(page.locator("#status")).to_contain_text(words)


def tab_to(page, name):
    """Reaches the control with that label by the Tab key alone, going back if it lies behind."""
    control = page.get_by_label(name, exact=True).or_(
        page.locator(f":is(a, button):text-is('{name}')")
    )
    where = "it => document.activeElement.compareDocumentPosition(it)"
    for _ in range(200):
        if not (side := control.evaluate(where)):
            return
        page.keyboard.press("Shift+Tab" if side & _BEFORE else "Tab")
    raise AssertionError(f"The Tab key does not reach {name}.")


def press(page, name):
    tab_to(page, name)
    page.keyboard.press("Enter")


def saved_by_keyboard(page, folder):
    expect(page.locator("form")).to_have_attribute("aria-busy", "false")
    with page.expect_download() as download:
        press(page, "Download the table")
    download.value.save_as(file := folder / download.value.suggested_filename)
    return file
