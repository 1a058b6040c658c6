"""What a run's figures rest on, and whose word that is."""

from fareplan.report.formats import Table, price
from fareplan.report.record import RunRecord
from fareplan.settings.root import Settings

_PAPER, _OURS, _YOURS = "The paper", "Our assumption", "Your settings"


def assumptions_table(record: RunRecord) -> Table:
    settings, defaults = record.settings, Settings()
    costs, model, currency = settings.costs, settings.model, settings.currency

    def origin(key: str, otherwise: str) -> str:
        section, name = key.split(".")
        value, default = (getattr(getattr(s, section), name) for s in (settings, defaults))
        return otherwise if value == default else _YOURS

    capacity = "the given trips a month" if model.capacity else "demand"
    choice = "Plain logit, which rewards near-identical plans"
    if model.nest_scale < 1:
        choice = f"Nested logit, scale {model.nest_scale:g}"
    months = model.registration_months
    by_setting = [
        ("Fuel", f"{price(costs.fuel_per_km)} {currency} a km", "costs.fuel_per_km", _OURS),
        (
            "A vehicle",
            f"{price(costs.vehicle_per_month)} {currency} a month",
            "costs.vehicle_per_month",
            _OURS,
        ),
        (
            "Vehicles per member",
            f"{costs.vehicles_per_customer:g}",
            "costs.vehicles_per_customer",
            _PAPER,
        ),
        ("Capacity", f"{model.capacity_share:.0%} of {capacity}", "model.capacity_share", _PAPER),
        (
            "Fairness",
            f"No segment gets over {model.fairness_slack:g} times its share of a plan's trips",
            "model.fairness_slack",
            _PAPER,
        ),
        ("Choice", choice, "model.nest_scale", _PAPER),
        (
            "Free km",
            f"Taken off {'each' if model.free_km_basis == 'each_trip' else 'the average'} trip",
            "model.free_km_basis",
            _PAPER,
        ),
        (
            "Registration fee",
            "Paid every month" if months == 1 else f"Paid every {months:g} months",
            "model.registration_months",
            _PAPER,
        ),
        (
            "Distinct plans",
            "Plans alike but for minute fees differ in their sum by "
            f"{settings.menu.min_plan_gap:g} or more",
            "menu.min_plan_gap",
            _PAPER,
        ),
        ("Cleaning", f"The '{settings.cleaning.rules}' rules", "cleaning.rules", _OURS),
        (
            "Coefficients",
            "From your file"
            if settings.coefficients.file
            else "A rule of thumb, not estimated from real choices",
            "coefficients.file",
            _PAPER,
        ),
    ]
    rows = [(name, text, origin(key, whose)) for name, text, key, whose in by_setting]
    if not record.extent.has_customers:
        rows.append(
            (
                "Customers",
                "Synthetic: trips are dealt to commuters, professionals and casual users",
                _OURS,
            )
        )
    for speed in {source.summary.assumed_speed_kmh for source in record.sources} - {None}:
        rows.append(("Distances", f"Not measured: duration at {speed:g} km/h", _YOURS))
    if any(source.summary.is_tlc for source in record.sources):
        rows.append(("Demand", "Taxi trips stand in for carsharing trips", _PAPER))
    return Table("Assumptions", ("", "Taken as", "Source"), tuple(rows), labels=3)
