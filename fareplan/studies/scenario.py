"""Solving one scenario. The question and the answer are small, and need no disk."""

from collections.abc import Callable

from fareplan.errors import FareplanError
from fareplan.paper.checker import table_faults
from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.plans.plan import Plan, table_identity
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import SolverOptions, Status
from fareplan.store.fingerprint import code_of
from fareplan.validation import Frozen


class Question(Frozen):
    instance: Instance
    options: SolverOptions
    base_table: tuple[Plan, ...]


class Answer(Frozen):
    plans: tuple[Plan, ...]
    profit: float
    bound: float | None  # like the next, None where the calibrated model has no proof
    gap: float | None
    status: Status
    members: int
    leavers: int | None = None  # these two are the calibrated model's
    joiners: int | None = None
    served_percent: float  # of all demand, of members and others alike
    profit_per_trip: float
    base_menu_profit: float
    base_menu_allowed: bool  # if not, it may earn more than the scenario's own best
    goal: float | None = None  # the rest are the calibrated model's: its goal's figure,
    base_menu_goal: float | None = None  # and the base table's
    cars: float | None = None  # these two with stations
    trips_lost: float | None = None

    @property
    def base_menu_loss(self) -> float:
        return self.profit - self.base_menu_profit


class Reply(Frozen):
    """What a worker sends back: an answer or why there is none, and the code that it ran."""

    code: dict[str, str]
    answer: Answer | None = None
    error: str = ""


def reply_from(module: str, work: Callable[[], Answer | None]) -> str:
    """On a worker. `module` holds the code that does the work."""
    try:
        reply = Reply(code=code_of(module), answer=work())
    except FareplanError as error:
        reply = Reply(code=code_of(module), error=str(error))
    return reply.model_dump_json()


def answer(question: Question) -> Answer:
    instance = question.instance
    solution = solve(instance, question.options)
    base_profit = solution.profit
    if table_identity(solution.plans) != table_identity(question.base_table):
        base_profit = score(instance, question.base_table)[0].profit
    demand = sum(sum(segment.trips) for segment in instance.segments)
    return Answer(
        **solution.model_dump(include={"plans", "profit", "bound", "gap", "status", "members"}),
        served_percent=100 * solution.trips / demand,
        profit_per_trip=solution.profit / (solution.trips or 1),
        base_menu_profit=base_profit,
        base_menu_allowed=not any(table_faults(instance, question.base_table)),
    )
