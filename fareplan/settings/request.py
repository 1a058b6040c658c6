"""What somebody asks of one run, on the command line or in the Prefect UI's form."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field

from fareplan.settings.load import changed, load_settings
from fareplan.settings.root import Settings
from fareplan.store.runs import stage_names

if TYPE_CHECKING:
    StageName = str
else:
    StageName = Literal[stage_names()]  # the UI's form shows these as a choice


class Request(BaseModel):
    """Every field may be left empty."""

    model_config = ConfigDict(frozen=True, extra="forbid", title="What to plan")

    months: str = Field(
        "",
        description="Such as 2025-02 or 2025-01..2025-12. Empty: all of the trips named below; or "
        "as the settings say, by default the previous calendar year.",
        json_schema_extra={"position": 0},
    )
    trips: list[str] = Field(
        [],
        description="Files, folders or globs on the serving machine, from the work folder. "
        "Empty: as the settings say, or else TLC's files.",
        json_schema_extra={"position": 1},
    )
    overrides: list[str] = Field(
        [],
        title="Settings to change",
        description="For this run only, each as KEY=VALUE, such as costs.fuel_per_km=0.1.",
        json_schema_extra={"position": 2},
    )
    force: list[StageName] = Field(
        [],
        title="Stages to run again",
        description="They run even if their results are cached.",
        json_schema_extra={"position": 3},
    )

    def settings(self, config: str, workdir: Path) -> Settings:
        """Read afresh: an edit to the file holds from the next run on."""
        settings = load_settings(Path(config) if config else None, self.overrides, workdir)
        trips = [str(workdir / Path(name).expanduser()) for name in self.trips]
        given = {"source.months": self.months, "source.trips": trips}
        return changed(settings, {key: value for key, value in given.items() if value})
