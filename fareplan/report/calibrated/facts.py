"""What a calibrated run found. The sections read it, and the record puts them together."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fareplan.calibrated.advice.advice import Advice
from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.fleet.census import Census
from fareplan.calibrated.fleet.figures import LoggedStation
from fareplan.calibrated.log.enrolment import Membership
from fareplan.report.calibrated.goals import Wording
from fareplan.report.record import RunRecord


@dataclass(frozen=True)
class CalibratedFacts(RunRecord):
    solution: CalibratedSolution
    terms: Terms
    advice: Advice
    bills: Bills
    membership: Membership
    census: Census
    hindsight: Hindsight | None
    member_files: Mapping[str, Path]
    warehouse_files: Mapping[str, Path]  # by the names under which its statements read them

    @property
    def words(self) -> Wording:
        return Wording(self.solution.market, self.settings.currency)

    def label_of(self, station: LoggedStation) -> str:
        own = f"Station {station.name}" if station.name.isdecimal() else station.name
        name = self.geography.names.get(station.name) or own
        return station.model_copy(update={"name": name}).label
