"""`fareplan inspect`, and the questions that it and `run` ask all at once."""

import tomllib

from support.cli import answer, call, fareplan, finish
from support.logs import HEADER, bookings, save

NO_PREFECT = "import sys; sys.modules['prefect'] = None"
EARLY = [row for row in bookings(300) if row[2].day < 13]
KEYS = ["source.columns.start", "source.columns.end", "source.date_order", "source.distance_unit"]


def doubtful(path):
    rows = [[*row, row[1].replace(minute=0), row[2].replace(minute=59)] for row in EARLY]
    header = [
        "customer_id",
        "Driven from",
        "Driven until",
        *HEADER[3:5],
        "Distance",
        "Booked from",
        "Booked until",
    ]
    return save(path, rows, header=header, stamp=lambda moment: f"{moment:%d/%m/%Y %T}")


def inspect(*arguments):
    return call("inspect", *arguments)


def test_it_shows_roles_rules_and_every_question_but_no_customer(tmp_path):
    shown = fareplan("inspect", doubtful(tmp_path / "log.csv"), prelude=NO_PREFECT)
    assert shown.returncode == 0
    assert all(key in shown.stdout for key in KEYS)
    assert "2025-02-01 to 2025-02-12" in shown.stdout
    assert "member-" not in shown.stdout + shown.stderr
    pasted = tomllib.loads(shown.stdout.partition("--write:\n")[2])["source"]
    assert pasted == {
        "date_order": "day_first",
        "distance_unit": "km",
        "columns": {"start": "Driven from", "end": "Driven until"},
    }

    found = answer(
        inspect(tmp_path / "log.csv", "--json", "--set", "source.drop.start_station=Bolhão")
    )
    (layout,) = found["layouts"]
    assert layout["columns"][0] == {
        "title": "customer_id",
        "role": "customer",
        "unit": "",
        "reason": "its words (customer + id), and it holds text",
    }
    assert found["dropped"]["source_drop"] == sum(row[3] == "Bolhão" for row in EARLY)


def test_write_adds_the_answers_and_keeps_what_the_file_had(tmp_path):
    doubtful(tmp_path / "log.csv")
    own = '# Porto\ncurrency = "EUR"\n\n[source]\ndistance_unit = "miles"  # we checked\n'
    (tmp_path / "own.toml").write_text(own)
    assert (
        inspect(tmp_path / "log.csv", "--config", tmp_path / "own.toml", "--write").returncode == 0
    )
    assert (tmp_path / "own.toml").read_text().startswith(own)
    assert inspect(tmp_path / "log.csv", "--workdir", tmp_path, "--write").returncode == 0
    for name in ("own.toml", "fareplan.toml"):
        again = answer(inspect("--config", tmp_path / name, "--json"))
        assert (again["questions"], again["trips_kept"]) == ([], len(EARLY))


def test_it_lists_the_statuses_that_are_kept_and_the_files_that_are_not_read(tmp_path):
    rows = [[*row, ("done", "service", "cancelled")[n % 3]] for n, row in enumerate(bookings())]
    save(tmp_path / "in" / "log.csv", rows, header=[*HEADER, "Status"])
    (tmp_path / "in" / "march.json").write_text('{"error": "timeout"}')
    found = answer(inspect(tmp_path / "in", "--json"))
    assert found["statuses"] == {"Status": {"done": 40, "service": 40}}
    assert "march.json" in found["warnings"][0]


def test_a_time_zone_is_never_filled_in(tmp_path):
    save(tmp_path / "log.csv", stamp=lambda moment: f"{moment:%FT%TZ}")
    settings = answer(inspect(tmp_path / "log.csv", "--json"))["settings"]
    assert ("# timezone =" in settings, tomllib.loads(settings)) == (True, {"source": {}})


def test_run_asks_about_all_the_files_in_one_message(project):
    doubtful(project.trips / "february.csv")
    save(project.trips / "march.csv", [row[:5] for row in bookings(month=3)], header=HEADER[:5])
    done = finish(project.start())
    (error,) = [line for line in done.stderr.splitlines() if line.startswith("Error")]
    assert done.returncode == 2
    assert all(key in error for key in [*KEYS, "source.assumed_speed_kmh"])
    assert "member-" not in done.stderr


def test_h3_cells_draw_the_map(project):
    rows = [[*row[:3], 52.5 + n % 5 / 50, 13.4, row[5]] for n, row in enumerate(bookings(600))]
    save(project.trips / "february.csv", rows, header=[*HEADER[:3], "lat", "lon", "km"])
    project.run()
    assert (project.latest / "report.html").read_text().count("<title>Around 52.") == 5
