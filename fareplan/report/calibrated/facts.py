"""What a calibrated run found. The sections read it, and the record puts them together."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fareplan.calibrated.advice.advice import Advice
from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.log.enrolment import Membership
from fareplan.report.record import RunRecord


@dataclass(frozen=True)
class CalibratedFacts(RunRecord):
    solution: CalibratedSolution
    terms: Terms
    advice: Advice
    bills: Bills
    membership: Membership
    hindsight: Hindsight | None
    member_files: Mapping[str, Path]
    warehouse_files: Mapping[str, Path]  # by the names under which its statements read them
