"""A made-up booking log, and ways to save it."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np

HEADER = ["customer_id", "start_time", "end_time", "start_station", "end_station", "distance_km"]
STATIONS = ["São Bento", "Bolhão", "Café Müller", "Trindade"]


def bookings(count=120, seed=0, month=2, customers=15, stations=STATIONS):
    """Rows of Python values, from the first day of the month to the 28th."""
    random = np.random.default_rng(seed)
    rows = []
    for index in range(count):
        start = datetime(2025, month, 1 + index * 28 // count) + timedelta(
            0, int(random.integers(86_400))
        )
        minutes = float(random.uniform(5, 60))
        origin, destination = random.choice(len(stations), 2, p=_falling(len(stations)))
        rows.append(
            [
                f"member-{random.choice(customers, p=_falling(customers)):04}",
                start,
                start + timedelta(0, round(minutes * 60)),
                stations[origin],
                stations[destination],
                round(minutes * random.uniform(0.1, 0.5), 2),
            ]
        )
    return rows


def as_csv(rows, header=HEADER, stamp=str, number=str, **dialect):
    def cell(value):
        spell = {datetime: stamp, float: number}.get(type(value))
        return spell(value) if spell else value

    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(
        [header, *([cell(value) for value in row] for row in rows)]
    )
    return text.getvalue()


def save(path, rows=None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(as_csv(bookings() if rows is None else rows, **options), "utf-8", newline="")
    return path


def trips_of(rows):
    return sorted(
        (c or "", s, (e - s).total_seconds() / 60, o, d, km) for c, s, e, o, d, km in rows
    )


def read(run):
    columns = ("customer", "started_at", "duration_min", "origin", "destination", "distance_km")
    return sorted((who or "", *rest) for who, *rest in run.trips.select(columns).rows())


def _falling(count):
    weights = 1 / np.arange(1, count + 1)
    return weights / weights.sum()
