"""What the manual names exists."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest

from fareplan.api import read_menu
from fareplan.pricing.solving.rules import RULES, Rules
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.validation import keys_of
from support.cli import call

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
KEYS = set(keys_of(Settings))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_functions_and_settings(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in [re.sub("['.,]", "", h.lower()).replace(" ", "-") for h in headings]
    for name in re.findall(r"`((?:sources|trips|pricing|paper)(?:\.\w+){2,})`", text):
        assert pkgutil.resolve_name(f"fareplan.{name}")
    for file in re.findall(r"`((?:fareplan|sql|flows|tests)/[\w/]+\.(?:py|sql))`", text):
        assert (ROOT / file).exists(), file
    for key in re.findall(rf"`((?:{'|'.join(Settings.model_fields)})\.(?!csv)[a-z0-9_.]+)", text):
        assert any(f"{known}.".startswith(f"{key}.") for known in KEYS), key


def test_the_examples_load():
    assert load_settings(ROOT / "data/examples/publishable.toml").rules.keep == ("Basic",)
    assert len(read_menu(ROOT / "data/examples/menu.toml")) == 2


def test_every_rule_is_listed_with_its_model():
    page = (ROOT / "docs/rules.md").read_text(encoding="utf-8")
    assert dict(re.findall(r"(?m)^\| `rules\.(\w+)` \| (\w+) \|", page)) == {
        rule: "Calibrated" if RULES[rule].only_calibrated else "Both" for rule in Rules.model_fields
    }


def test_every_section_of_the_settings_is_listed():
    page = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", page))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(Settings.model_fields)


def test_the_readme_links_to_every_page():
    readme, *pages = PAGES
    linked = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\)", readme.read_text(encoding="utf-8"))
    assert sorted(linked) == [page.name for page in pages]


def test_the_bills_on_the_tariffs_page_are_what_quote_prints():
    page = (ROOT / "docs/tariffs.md").read_text(encoding="utf-8")
    quotes = re.findall(r"(?s)\nfareplan (quote .*?)\n.*?\|--:\|\n(.*?)\n\n", page)
    assert len(quotes) == 2
    for command, table in quotes:
        words = [ROOT / w if w.startswith("data/") else w for w in shlex.split(command)]
        printed = " ".join(call(*words).stdout.split())
        assert " ".join(table.replace("|", " ").split()) in printed
