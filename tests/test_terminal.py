"""The terminal leads with the answer, and says each thing once, the gravest first."""

import logging
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from rich.console import Console

from fareplan.cli import terminal
from fareplan.report.formats import Doubt
from fareplan.report.paper.record import PaperRecord
from fareplan.sources.verdict import each_once
from fareplan.trips.checks import CheckResult
from fareplan.trips.losses import loss_warnings
from support.cli import QUICK, answer, call
from support.logs import HEADER, bookings, save

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("name", ["version-1-tariffs", "version-1-calibrated", "version-1"])
def test_evaluate_leads_with_the_answer_and_keeps_the_rest_for_verbose(name):
    run = STORED / name / "run"
    brief, full = (call("evaluate", run, "--instance", run, *more).stdout for more in ((), ["-v"]))
    first, _, title, *_, hint = brief.splitlines()
    assert (first.startswith("Monthly profit"), title, hint) == (
        True,
        "Price table",
        "--verbose says more.",
    )
    assert ("One step in each" in brief, "One step in each" in full) == (False, True)
    assert set(brief.splitlines()[:-1]) < set(full.splitlines())


def test_a_run_is_brief_and_the_log_in_the_ui_is_not(warm, prefect):
    arguments = ("run", "--workdir", warm.root, "--trips", warm.trips, *QUICK)
    done = call(*arguments, env=warm.env)
    assert done.stdout.startswith("Monthly profit")
    assert "Stages that ran: report. From the cache: 8." in done.stdout
    said = [line.split(": ", 1) for line in done.stderr.splitlines()]
    assert {kind for kind, _ in said} <= {"Warning", "Caution"}
    assert [text for _, text in said] == warm.manifest()["warnings"]
    logs = prefect.of_flow_run("logs", warm.manifest()["flow_run_id"])
    assert "clean: cached" in [line["message"] for line in logs]


def test_the_gravest_come_first():
    rows = {None: 60, "no_zone": 40}
    (dropped,) = loss_warnings(rows, rows, asked_for=[])
    checks = [CheckResult(name, "warned", "No.") for name in ("volume_change", "bills")]
    volume, bills = (check.message for check in checks)
    record = object.__new__(PaperRecord)
    vars(record).update(
        checks=[*checks, CheckResult("missing_days", "passed", "")],
        funnel=SimpleNamespace(warnings=["Respelled.", dropped]),
        description=SimpleNamespace(cautions=["Too dear."]),
        warnings=["Respelled.", dropped, volume, bills, "Respelled.", "The feed. It is 5% off."],
        feed_accuracy="It is 5% off.",
    )
    assert record.doubts == [
        *(Doubt("Warning", text, is_grave=True) for text in (bills, volume, dropped)),
        Doubt("Caution", "Too dear."),
        Doubt("Warning", "Respelled."),
        Doubt("Warning", "The feed.", detail="It is 5% off."),
    ]
    assert record.board_cautions == [
        "Today's table, as entered, does not give the bills.",
        "Too dear.",
    ]


@pytest.fixture
def log(monkeypatch):
    logger = logging.getLogger("fareplan")
    for name in ("handlers", "level", "propagate"):
        monkeypatch.setattr(logger, name, [] if name == "handlers" else getattr(logger, name))
    terminal.show_logs()
    return logging.getLogger("fareplan.stages")


@pytest.mark.parametrize("in_full", [False, True])
def test_warnings_wait_for_the_answer_and_none_is_lost(in_full, log, capsys):
    with terminal.answer_first(in_full=in_full):
        for text in ("Small.", "Small.", "Grave. Very."):
            log.warning(text)
        log.info("clean: cached")
        terminal.say("The answer.", terminal.err)
        terminal.warn([Doubt("Warning", "Grave.", is_grave=True, detail="Very.")])
    assert capsys.readouterr().err.splitlines() == [
        *["clean: cached"] * in_full,
        "The answer.",
        "Warning: Grave." + " Very." * in_full,
        "Warning: Small.",
    ]


def test_a_command_that_fails_still_gives_its_warnings(log, capsys):
    def fail():
        log.warning("Small.")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), terminal.answer_first(in_full=False):
        fail()
    assert capsys.readouterr().err == "Warning: Small.\n"


def test_on_a_screen_each_step_takes_the_place_of_the_last(log, capsys, monkeypatch):
    monkeypatch.setattr(terminal, "err", Console(stderr=True, width=21, force_interactive=True))
    with terminal.answer_first(in_full=False):
        log.info("clean: running, because of this")
        terminal.say("The answer.", terminal.err)
    assert capsys.readouterr().err == f"{'clean: running':20}\r{'':20}\rThe answer.\n"


def test_warnings_that_differ_only_in_their_figures_are_one():
    said = [("a", "9 rows in 'km 1'."), ("b", "1,200 rows in 'km 1'."), ("c", "9 rows in 'km 2'.")]
    assert list(each_once([*said, ("", "9 bills."), ("", "8 bills.")])) == [
        "b: 1,200 rows in 'km 1'. So too, with other figures, in a.",
        "c: 9 rows in 'km 2'.",
        "9 bills.",
        "8 bills.",
    ]


@pytest.mark.parametrize(("minutes_off", "warns"), [(1, False), (4, True)])
def test_three_files_give_one_warning_and_none_for_a_minute(minutes_off, warns, tmp_path):
    for month in (1, 2, 3):
        rows = [
            [*row, -((row[1] - row[2]) // timedelta(minutes=1)) + minutes_off]
            for row in bookings(40, month=month)
        ]
        header, stamp = [*HEADER, "duration_min"], "{}+01:00".format
        save(tmp_path / f"{month}.csv", rows, header=header, stamp=stamp)
    warnings = answer(call("inspect", tmp_path, "--workdir", tmp_path, "--json"))["warnings"]
    about = [text for text in warnings if ".csv" in text]
    assert [text.partition(":")[0] for text in about] == ["1.csv, 2.csv, 3.csv"] * (1 + warns)
    assert any("duration_min" in text for text in about) == warns
