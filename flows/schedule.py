"""Keeping a yearly schedule from being lost.

Left alone, Prefect creates a run only 100 days ahead, never makes up one that it did not create,
starts every late run at once, and leaves a run that died with its machine Running for ever.
"""

import json
import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from cronsim import CronSim
from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId
from prefect.client.schemas.schedules import CronSchedule
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Scheduled

from fareplan.files.atomic import write_text
from fareplan.settings.operations import Schedule

log = logging.getLogger(__name__)

# Prefect's scheduler starts its idempotency keys so. Using its key keeps it from adding a twin.
_SCHEDULED, _MADE_UP = "scheduled ", "made up "


def next_due(schedule: Schedule, after: datetime) -> datetime:
    return next(CronSim(schedule.cron, after.astimezone(ZoneInfo(schedule.timezone))))


def last_due(schedule: Schedule, before: datetime) -> datetime:
    moment = before.astimezone(ZoneInfo(schedule.timezone)) + timedelta(seconds=1)
    return next(CronSim(schedule.cron, moment, reverse=True))


class Keeper:
    def __init__(
        self, client: PrefectClient, deployment_id: UUID, schedule: Schedule, note: Path
    ) -> None:
        """`note` remembers until when the schedule has been watched."""
        self._client, self._id, self._schedule, self._note = client, deployment_id, schedule, note

    async def catch_up(self) -> None:
        """Before any run is started: of all that fell due or was cut short, run the last, once."""
        now, runs = datetime.now(UTC), await self._runs()
        for run in runs:
            if run.state and (run.state.is_running() or run.state.is_pending()):
                run.state = Crashed(message="It was still going when `fareplan serve` ended.")
                await self._client.set_flow_run_state(run.id, run.state, force=True)
        past = [run for run in runs if _is_ours(run) and _due(run) <= now]
        due, watched_until = last_due(self._schedule, now), self._watched_until()
        missed = watched_until is not None and watched_until < due
        if past and not (missed and due > _due(past[0])):
            due = _due(past[0])
            missed = all(_was_cut_short(run) for run in past if _due(run) == due)
        for run in past:
            if _is_waiting(run) and _due(run) < due:
                message = f"The run due {due:%Y-%m-%d %H:%M} takes its place."
                await self._client.set_flow_run_state(
                    run.id, Cancelled(message=message), force=True
                )
        if missed:
            log.info("Making up the run that was due %s", f"{due:%Y-%m-%d %H:%M %Z}")
            await self._create(due, f"{_MADE_UP}{due} at {now}")

    async def look_ahead(self) -> datetime | None:
        """See that the next run is there, however far off. Returns when it is due."""
        now = datetime.now(UTC)
        deployment = await self._client.read_deployment(self._id)
        active = [] if deployment.paused else [s for s in deployment.schedules if s.active]
        # The schedule as it stands on the server, where somebody may have edited or paused it.
        crons = {
            f"{_SCHEDULED}{self._id} {s.id} ": Schedule(
                cron=s.schedule.cron, timezone=s.schedule.timezone or "UTC"
            )
            for s in active
            if isinstance(s.schedule, CronSchedule)
        }
        for run in await self._runs():
            if _is_ours(run) and _is_waiting(run) and _due(run) > now and not run.auto_scheduled:
                wanted = [f"{stem}{next_due(cron, now)}" for stem, cron in crons.items()]
                if run.idempotency_key not in wanted:
                    with suppress(ObjectNotFound):
                        await self._client.delete_flow_run(run.id)
        for stem, cron in crons.items():
            await self._create(next_due(cron, now), f"{stem}{next_due(cron, now)}")
        write_text(self._note, json.dumps(self._identity() | {"watched_until": now.isoformat()}))
        return min((next_due(cron, now) for cron in crons.values()), default=None)

    async def _create(self, due: datetime, key: str) -> None:
        await self._client.create_flow_run_from_deployment(
            self._id,
            state=Scheduled(scheduled_time=due),
            name=f"plan due {due:%Y-%m-%d}",
            idempotency_key=key,
        )

    async def _runs(self) -> list[FlowRun]:
        """The latest first."""
        return await self._client.read_flow_runs(
            deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=[self._id])),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )

    def _identity(self) -> dict[str, str]:
        return {"cron": self._schedule.cron, "timezone": self._schedule.timezone}

    def _watched_until(self) -> datetime | None:
        """None for a schedule that is new here: nothing can have been missed."""
        try:
            note = json.loads(self._note.read_bytes())
            until = datetime.fromisoformat(note.pop("watched_until"))
        except (OSError, ValueError, KeyError):
            return None
        return until if note == self._identity() else None


def _is_ours(run: FlowRun) -> bool:
    """Made by the schedule, not by hand."""
    return (run.idempotency_key or "").startswith((_SCHEDULED, _MADE_UP))


def _due(run: FlowRun) -> datetime:
    assert run.expected_start_time is not None
    return run.expected_start_time


def _is_waiting(run: FlowRun) -> bool:
    return run.state is not None and run.state.is_scheduled()


def _was_cut_short(run: FlowRun) -> bool:
    """By a crash or a shutdown. A run that failed, or that somebody cancelled, is left alone."""
    state = run.state
    return state is not None and (state.is_crashed() or "shutting down" in (state.message or ""))
