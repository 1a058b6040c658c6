"""Settings, instances and menus: read whole, and refused by name."""

import json
import re
import tomllib

import pytest

from fareplan.api import InputError, Plan, read_instance, read_menu
from fareplan.pricing.saved.documents import read_coefficients, write_coefficients, write_plans
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.settings.template import settings_template
from support.problems import INSTANCES, reference

TOML = """# Preços
[costs]
fuel_per_km = 0.09
[source]
trips = "logs/2025"
[[current_plans]]
name = "Básico"
registration_fee = 10
free_km = 0
km_fee = 0.3
minute_fee = [0.15, 0.15, 0.15, 0.15]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text", [TOML, TOML.replace("\n", "\r\n"), TOML.replace(" = ", "\xa0= ")], ids=len
)
def test_a_settings_file_however_it_was_saved(encoding, text, tmp_path):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    settings = load_settings(tmp_path / "s.toml", ["segments.count=4", "source.area=Staten Island"])
    assert (settings.costs.fuel_per_km, settings.current_plans[0].name) == (0.09, "Básico")
    assert (settings.segments.count, settings.source.area) == (4, "Staten Island")
    assert settings.source.trips == (str(tmp_path / "logs/2025"),)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "costs.fuel_per_kn=1",
            "Unknown key 'costs.fuel_per_kn'. Did you mean 'costs.fuel_per_km'",
        ),
        ("segment.count=4", "Did you mean 'segments.count'"),
        ("fuel_per_km=1", "Did you mean 'costs.fuel_per_km'"),
        ("costs.fuel_per_km=-1", "'costs.fuel_per_km' should be greater"),
        ("costs.fuel_per_km=nan", "'costs.fuel_per_km' should be a finite"),
        ("costs.fuel_per_km=true", "'costs.fuel_per_km' should be a number"),
        ("costs.fuel_per_km=0,09", "'costs.fuel_per_km' should be a valid number"),
        ("segments.count=0", "'segments.count' should be a whole number"),
        ("cleaning.rules=strict", "'plausible' or 'paper'"),
        ("source.months=2025-13", "'source.months' should be a month"),
        ("source.timezone=Lisbon", "not a time zone"),
        ("schedule.cron=yearly", "cron's five fields"),
        ("menu.levels.km_fee=[0.1, 0.1]", "'menu.levels.km_fee' repeats a level"),
        ('rules.keep=["Gold"]', "'Gold', which is not a current plan"),
        ("rules.max_price_change_percent=5", "needs 'current_plans'"),
        ('rules.limits=[{attribute="km", at_most=1}]', "Did you mean 'km_fee'"),
        ("costs", "should be KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_named(override, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_settings(None, [override])


def test_the_template_is_the_defaults_and_every_line_of_it_works():
    template = settings_template()
    assert Settings.model_validate(tomllib.loads(template)) == Settings()
    uncommented = Settings.model_validate(tomllib.loads(re.sub(r"(?m)^# (?=\w+ = )", "", template)))
    assert uncommented.costs == Settings().costs.model_copy(update={"vehicles_per_customer": 0.02})
    assert uncommented.periods == Settings().periods
    assert uncommented.source.timezone == "Europe/Lisbon"
    assert "None" not in template


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ("70868", "NaN", "segments[0].trips[0]"),
        ("70868", "-1", "segments[0].trips[0]"),
        ("70868, ", "", "segments[0].trips"),
        ("[0.1, 0.18]", "[0.1, 0.1]", "levels.minute_fee"),
        ("[0.1, 0.18]", "[[0.1], [0.2]]", "levels.minute_fee"),
        ('"plans": 3', '"plans": 0', "plans"),
        ('"plans": 3', '"plans": 3, "plans": 4', "plans"),
        ('"capacity"', '"capacty"', "capacty"),
        ('"beta_km_fee": -0.5', '"beta_km_fee": "steep"', "segments[0].beta_km_fee"),
    ],
)
def test_a_malformed_instance_names_the_field(old, new, field, tmp_path):
    (tmp_path / "i.json").write_text((INSTANCES / "i1.json").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=re.escape(f"'{field}'")):
        read_instance(tmp_path / "i.json")


MENU = (
    Plan.of([10, 0, 0.3, *[0.15] * 4], "=1+1"),
    Plan.of([30.5, 2, 0.25, *[0.1] * 4], 'Básico; "x"'),
)


def test_a_menu_in_any_form(tmp_path):
    write_plans(tmp_path / "plans.csv", MENU, "")
    text = (tmp_path / "plans.csv").read_text()
    assert "\n'=1+1," in text
    european = "Our menu\n\n" + text.replace(",", ";").replace(".", ",") + "Total;40,5\n"
    (tmp_path / "excel.csv").write_bytes(european.encode("cp1252"))
    document = json.dumps({"profit": 1, "plans": [plan.model_dump() for plan in MENU]})
    (tmp_path / "menu.json").write_text(document, "utf-16")
    for name in ("plans.csv", "excel.csv", "menu.json"):
        assert read_menu(tmp_path / name) == MENU


def test_coefficients_come_back_as_they_were_written(tmp_path):
    segments, path = reference("i2").segments, tmp_path / "coefficients.csv"
    write_coefficients(path, segments, "a note")
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *reversed(rows)]))
    assert [row.betas for row in read_coefficients(path, 4)] == [row.betas for row in segments]
    with pytest.raises(InputError, match="segments 1 to 5, and has: 1, 2, 3, 4"):
        read_coefficients(path, 5)
