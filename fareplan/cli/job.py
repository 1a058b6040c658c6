"""The options of a run, checked, and handed to Prefect."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fareplan.cli import terminal
from fareplan.settings.load import with_absolute_paths
from fareplan.settings.request import Request
from fareplan.settings.root import Settings
from fareplan.sources.discovery import own_trip_files
from fareplan.stages.journal import StageCall
from fareplan.store.workdir import Workdir
from fareplan.validation import validated

if TYPE_CHECKING:
    from fareplan.server.connection import Server
    from fareplan.tasks.report import PublishedRun


@dataclass(frozen=True)
class Job:
    request: Request
    workdir: Workdir
    config: str
    settings: Settings

    @classmethod
    def of(
        cls,
        config: Path | None,
        workdir: Path,
        trips: list[str] | None = None,
        months: str | None = None,
        overrides: list[str] | None = None,
        force: list[str] | None = None,
    ) -> "Job":
        fields = {
            "months": months or "",
            "trips": [str(Path(name).expanduser().absolute()) for name in trips or []],
            "overrides": [with_absolute_paths(override) for override in overrides or []],
            "force": force or [],
        }
        request, place = validated(Request, fields, "Options"), Workdir.at(workdir)
        file = str(config.absolute()) if config else ""
        return cls(request, place, file, request.settings(file, place.root))

    def launch(self, start: Callable[[], "PublishedRun"]) -> tuple["PublishedRun", "Server"]:
        """`start` imports its flow itself: Prefect must not be imported before this is called."""
        from fareplan.server.connection import server_for_a_run

        own_trip_files(self.settings, self.workdir)
        with server_for_a_run(self.workdir) as server:
            if server.temporary:
                terminal.progress("Starting a temporary Prefect server")
            from fareplan.flows.warm_up import warm_up
            from fareplan.server.launch import launch

            if server.temporary:
                warm_up(self.workdir, self.settings, self.request.force)
            server.wait_until_ready(self.workdir)
            return launch(server, start), server

    def dry_run(self) -> list[StageCall]:
        """What each stage would do. It needs no server, and downloads nothing."""
        from fareplan.server.connection import prepare_environment
        from fareplan.server.user_settings import user_settings

        user_settings().hand_on(None)
        prepare_environment(self.workdir)
        from fareplan.flows.replan import dry_run

        return dry_run(self.workdir, self.settings, self.request.force)
