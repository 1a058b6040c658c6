"""What the manual names exists."""

import importlib
import re
from pathlib import Path

import pytest

from fareplan.api import read_menu
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.validation import keys_of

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
            assert anchor in [re.sub("['.]", "", h.lower()).replace(" ", "-") for h in headings]
    for module, name in re.findall(r"`((?:sources|trips|pricing|paper)(?:\.\w+)+)\.(\w+)`", text):
        assert hasattr(importlib.import_module(f"fareplan.{module}"), name)
    for key in re.findall(rf"`((?:{'|'.join(Settings.model_fields)})\.(?!csv)[a-z0-9_.]+)", text):
        assert any(f"{known}.".startswith(f"{key}.") for known in KEYS), key


def test_the_examples_load():
    assert load_settings(ROOT / "data/examples/publishable.toml").rules.keep == ("Basic",)
    assert len(read_menu(ROOT / "data/examples/menu.toml")) == 2
