"""Showing a page in the Prefect UI. Only uncached tasks do: a cached one would show nothing."""

from prefect.artifacts import create_markdown_artifact

from fareplan.report.formats import Page, as_markdown


def show(page: Page) -> None:
    create_markdown_artifact(
        page.markdown(), key=page.key, description=as_markdown(page.description)
    )
