"""The report's table of assumptions says whose word each one is."""

from types import SimpleNamespace

import pytest

from fareplan.report.assumptions import assumptions_table
from fareplan.report.paper.record import PaperRecord
from fareplan.settings.load import load_settings


def sources(*overrides):
    record = SimpleNamespace(
        settings=load_settings(None, overrides),
        extent=SimpleNamespace(has_customers=False),
        sources=[],
    )
    record.own_assumptions = lambda: PaperRecord.own_assumptions(record)
    return {label: source for label, _, source in assumptions_table(record).rows}


def test_the_defaults_are_the_papers_or_ours():
    ours = {label for label, source in sources().items() if source != "The paper"}
    assert ours == {"Fuel", "A vehicle", "Cleaning", "Low demand", "Customers"}
    assert {sources()[label] for label in ours} == {"Our assumption"}


@pytest.mark.parametrize(
    ("override", "label"),
    [
        ("costs.fuel_per_km=0.1", "Fuel"),
        ("costs.vehicle_per_month=300", "A vehicle"),
        ("costs.vehicles_per_customer=0.05", "Vehicles per member"),
        ("model.capacity=[1, 2, 3, 4]", "Capacity"),
        ("model.capacity_share=0.5", "Capacity"),
        ("model.fairness_slack=2", "Fairness"),
        ("model.nest_scale=0.5", "Choice"),
        ("model.free_km_basis=each_trip", "Free km"),
        ("model.registration_months=12", "Registration fee"),
        ("coefficients.file=own.csv", "Coefficients"),
        ("coefficients.km_fee_scale=0.5", "Coefficients"),
        ("coefficients.multipliers.minute_fee=10", "Coefficients"),
        ("menu.levels.km_fee=[0.2, 0.3]", "Price levels"),
        ("menu.plan_levels=[{ free_km = [9] }]", "Price levels"),
        ("menu.min_plan_gap=0", "Distinct plans"),
        ("cleaning.max_speed_kmh=90", "Cleaning"),
        ("periods.peak=[]", "Peak"),
        ("areas.low_max_trips=100", "Low demand"),
        ("assignment.commuter_share=0.1", "Customers"),
    ],
)
def test_a_setting_makes_its_row_yours_and_no_other(override, label):
    assert sources(override) == sources() | {label: "Your settings"}
