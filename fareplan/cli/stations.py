"""`fareplan stations`. It needs neither Prefect nor a tariff."""

from pathlib import Path

from fareplan.cli import terminal
from fareplan.cli.options import Config, Files, Json, Months, Set, Trips, Workdir
from fareplan.errors import InputError


def stations(
    files: Files = None,
    config: Config = None,
    trips: Trips = None,
    months: Months = None,
    overrides: Set = None,
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Show each station's cars, how busy they are, and how many trips it loses for want of one."""
    from fareplan.calibrated.fleet.survey import survey
    from fareplan.report.calibrated.stations import how_it_was_found, logged_table, lost_in_words
    from fareplan.settings.load import settings_for_files
    from fareplan.sources.discovery import bill_files, own_trip_files
    from fareplan.store import workdir as store

    settings = settings_for_files(config, overrides or (), [*(files or ()), *(trips or ())], months)
    if not settings.source.trips:
        raise InputError("Name the trip files, as in `fareplan stations bookings.csv`.")
    place, warnings = store.Workdir.at(workdir), list[str]()
    trip_files = own_trip_files(settings, place, warnings.append)
    found = survey(trip_files, bill_files(settings, place), settings)
    fleet, warnings = found.fleet, warnings + found.warnings
    if as_json:
        more = {"window": found.window, "note": found.note, "warnings": warnings}
        terminal.emit_json(fleet.model_dump(mode="json") | more)
    else:
        terminal.say(f"{found.window}: {lost_in_words(fleet)}", style="bold")
        terminal.show([logged_table(fleet, found.names)] if fleet.stations else [])
        for line in filter(None, (how_it_was_found(fleet, found.knows_when_booked), found.note)):
            terminal.say(line)
    for warning in warnings:
        terminal.say(f"Warning: {warning}", terminal.err, "yellow")
