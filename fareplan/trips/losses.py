"""The cleaning rules in words, and warnings about those that drop much of a log."""

from collections.abc import Collection, Iterator, Mapping

MUCH = 0.02  # of the rows, or of the rented time

# In the order in which they apply; a row counts under the first that drops it.
RULES = {
    "source_keep": "Not in source.keep",
    "source_drop": "In source.drop",
    "cancelled": "Cancelled, expired or not served",
    "same_booking": "Another row of the same booking",
    "unreadable": "Unreadable",
    "outside_window": "Starts outside the window",
    "outside_area": "Starts or ends outside the area",
    "no_zone": "Has no start zone",
    "no_duration": "Does not end after it starts",
    "stray_end_date": "Ends over a year later",
    "no_customer": "Has no customer id",
    "impossible_distance": "Impossible distance",
    "impossible_speed": "Impossible speed",
    "meter_left_running": "Meter left running",
    "repeated": "Also in another file",
}
REMEDIES = {
    "cancelled": "If these are trips after all, set 'source.columns.status' to \"\".",
    "same_booking": "If each row is a trip of its own, set 'source.columns.booking' to \"\".",
    "unreadable": "The reasons are in unreadable_rows.csv. If these rows are no trips, leave them "
    "out with 'source.drop'.",
    "outside_window": "Check their dates and 'source.date_order', or choose --months.",
    "outside_area": "To plan for another area, set 'source.area' to a borough or \"all\".",
    "no_zone": "Name a fuller column in 'source.columns.origin', or check 'source.zone_shapes'.",
    "no_duration": "If the times are rounded, name a duration in 'source.columns.duration'. If "
    "the clocks were put back, set 'source.timezone'.",
    "stray_end_date": "If these rentals were still open, export the trips again once they end.",
    "no_customer": "To keep them, with synthetic customers for all trips, set "
    "'source.columns.customer' to \"\".",
    "impossible_distance": "Check 'source.distance_unit' and 'source.decimal_mark', or raise "
    "'cleaning.max_distance_km'. Taxi trips of 0 km are kept only if 'cleaning.rules' is paper.",
    "impossible_speed": "Check 'source.distance_unit' and 'source.duration_unit', or raise "
    "'cleaning.max_speed_kmh'.",
    "meter_left_running": "If such trips are real, raise 'cleaning.max_taxi_minutes'.",
    "repeated": "If the files are of different fleets, name their 'source.columns.booking'.",
}
# These are told however few they are.
_SENTENCES = {
    "unreadable": "Unreadable rows, saved in unreadable_rows.csv",
    "no_customer": "Trips left out for having no customer id",
    "repeated": "Trips that are in more than one file, and count once",
}
_SELECTING = ("source_keep", "source_drop", "outside_window", "outside_area")


def loss_warnings(
    rows: Mapping[str | None, int], minutes: Mapping[str | None, float], asked_for: Collection[str]
) -> Iterator[str]:
    """Both mappings are by rule, with None for the kept trips.

    What the settings `asked_for` is no loss. A fault is measured against the selected rows only,
    so that the other boroughs of a city's file cannot hide it.
    """
    for rule in (rule for rule in RULES if rows.get(rule) and rule not in asked_for):
        aside = asked_for if rule in _SELECTING else _SELECTING
        all_rows = sum(count for each, count in rows.items() if each not in aside)
        all_minutes = sum(count for each, count in minutes.items() if each not in aside)
        of_rows = rows[rule] / all_rows
        # The time of trips that start outside the area is not added up.
        of_time = 0 if rule == "outside_area" else minutes.get(rule, 0) / all_minutes
        words = _SENTENCES.get(rule, f"Rows left out by the rule '{RULES[rule]}'")
        if max(of_rows, of_time) > MUCH:
            time = f", and {of_time:.1%} of the rented time" if of_time else ""
            share = f"That is {of_rows:.1%} of {all_rows:,} rows{time}."
            yield f"{words}: {rows[rule]:,}. {share} {REMEDIES[rule]}"
        elif rule in _SENTENCES:
            yield f"{words}: {rows[rule]:,}."
