"""A Markdown page, as an artifact in the Prefect UI."""

from collections.abc import Sequence
from dataclasses import dataclass

from fareplan.report.charts import data_uri
from fareplan.report.formats import Table, as_markdown


@dataclass(frozen=True)
class Page:
    key: str
    description: str
    parts: Sequence[str | Table | bytes | None]  # plain text, tables and PNG pictures

    def markdown(self) -> str:
        return "\n\n".join(map(_markdown, filter(None, self.parts)))


def _markdown(part: str | Table | bytes) -> str:
    if isinstance(part, bytes):
        return f"![chart]({data_uri(part)})"
    return part.markdown() if isinstance(part, Table) else as_markdown(part)
