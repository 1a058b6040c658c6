"""`fareplan inspect`, and the questions that it and `run` ask all at once."""

import shlex
import tomllib
from pathlib import Path

import pytest

from fareplan.settings.load import load_settings
from support.cli import answer, fareplan, finish
from support.library import cleaned, inspect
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


def test_it_names_every_unused_flag_with_a_setting_that_drops_its_rows(tmp_path):
    marks = {
        "is_test": ("TRUE", "false"),
        "Int. Fahrt": ("ja", "nein"),
        "x=1": (1, 0),
        "driver's own": ("Y", ""),
        "próba": ("igen", "nem"),
        "upgrade_declined": ("yes", "no"),
        "waived_by": ("member-{}", ""),
        "receipt": ("", "no. {}"),
    }
    rows = [
        [*row, *(str(pair[n % k > 0]).format(n) for k, pair in enumerate(marks.values(), 3)), "no"]
        for n, row in enumerate(bookings())
    ]
    save(tmp_path / "a.csv", rows, header=[*HEADER, *marks, "never"])
    save(tmp_path / "b.csv", bookings(month=3))  # a setting must not fail for want of its column
    shown = inspect(tmp_path).stdout
    assert ("No open questions" in shown, "member-" in shown) == (False, False)
    flags = answer(inspect(tmp_path, "--json"))["flags"]
    marked = {title: len(range(0, 120, k)) for k, title in enumerate(marks, 3)}
    assert {f["column"]: (f["rows"], f["share"]) for f in flags} == {
        title: (count, count / 120) for title, count in marked.items()
    }
    lines = [shlex.split(line) for line in shown.splitlines() if line.startswith("  --set")]
    for (_, setting), count in zip(lines, marked.values(), strict=True):
        assert cleaned(tmp_path, tmp_path, setting).funnel.trips_kept == 240 - count


@pytest.mark.parametrize(
    ("before", "options"),
    [
        (None, []),
        ('source = { trips = "old.csv", distance_unit = "km", months = "2024-01" }\n', []),
        ('source.distance_unit = "km"\n[source.drop]\nend_station = ["x"]\n', []),
        (None, ["--config", "base.json", "--workdir", "my work"]),
        (None, ["--config", "base.json", "new/other.toml"]),
    ],
)
def test_the_command_that_write_prints_runs_what_was_inspected(
    before, options, tmp_path, monkeypatch
):
    (folder := tmp_path / "my files").mkdir()
    save(folder / "log.csv", header=[*HEADER[:5], "how far"])
    (folder / "zones.csv").write_text("id,name\nBolhão,Market\n", "utf-8")
    (folder / "base.json").write_text('{"currency": "CHF", "source": {"timezone": null}}')
    if before:
        (folder / "fareplan.toml").write_text(before)
    changes = [
        "source.columns.distance=how far",
        "source.distance_unit=miles",
        "source.zone_lookup=zones.csv",
        'source.drop.start_station=["Trindade"]',
        'current_plans=[{ name = "Basic", minute_fee = 0.3 }]',
    ]
    options = [*options, "--months", "2025-02", *(w for c in changes for w in ("--set", c))]
    monkeypatch.chdir(folder)
    done = inspect("log.csv", *options, "--write", "--json")
    _, run, *printed = shlex.split(done.stderr.partition("Then: ")[2])

    monkeypatch.chdir(tmp_path)
    assert (run, answer(inspect(*printed, "--json"))) == ("run", answer(done))
    saved = load_settings(Path(printed[1]))
    assert (saved.current_plans[0].name, saved.currency == "CHF") == (
        "Basic",
        "base.json" in options,
    )
    assert saved.source.zone_lookup == str(folder / "zones.csv")
