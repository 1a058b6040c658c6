"""What a run of the paper's model found. The sections read it, and the record joins them."""

from dataclasses import dataclass

from fareplan.paper.assessment import Assessment
from fareplan.pricing.solving.instance import Instance
from fareplan.report.record import RunRecord


@dataclass(frozen=True)
class PaperFacts(RunRecord):
    instance: Instance
    assessment: Assessment
