"""The calibrated model's members, which the stages of one run read and bill only once."""

from collections.abc import Sequence

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.fleet.census import Census
from fareplan.calibrated.model.members import Members, read_members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.plans.history import History
from fareplan.stages.results import StageOutput, StageResult


def members_today(
    out: StageOutput, enrolled: StageResult, history: History
) -> tuple[Members, Priced]:
    def read() -> tuple[Members, Priced]:
        members = read_members(enrolled.files, history)
        return members, Priced.of(history.today, members)

    return out.memory.kept((enrolled.files, history.today, history.entries), read)


def census_of(counted: Sequence[StageResult]) -> Census:
    """The list has the result of `fleet`, or nothing if the fleet is to follow the members."""
    return next((each.read("census.json", Census) for each in counted), Census())


def instance_of(out: StageOutput, enrolled: StageResult, terms: Terms) -> CalibratedInstance:
    return CalibratedInstance(terms, *members_today(out, enrolled, terms.history))
