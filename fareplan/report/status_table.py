"""The values of a log's status columns that count as trips."""

from collections.abc import Mapping

from fareplan.report.formats import Table, count

_MOST_LISTED = 20


def status_table(statuses: Mapping[str, Mapping[str, int]]) -> Table:
    """`statuses` has, for each column, its values with their rows, the commonest first."""
    rows = []
    for title, counts in statuses.items():
        listed = [(value or "(empty)", number) for value, number in counts.items()]
        if others := listed[_MOST_LISTED:]:
            listed[_MOST_LISTED:] = [("(other values)", sum(number for _, number in others))]
        rows += [("" if k else title, value, count(n)) for k, (value, n) in enumerate(listed)]
    note = (
        "These rows count as trips, unless another rule drops them. If a value is no trip, leave "
        "it out with 'source.drop'."
    )
    return Table(
        "Statuses that were kept", ("Column", "Value", "Rows"), tuple(rows), note, labels=2
    )
