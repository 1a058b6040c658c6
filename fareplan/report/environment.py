"""The Jinja environment that the report and the page of `explore` share."""

from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined

from fareplan.report import formats, prices


def templates(*more_packages: str) -> Environment:
    """Text is escaped unless a template says otherwise."""
    packages = ("fareplan.report.templates", *more_packages)

    def source(name: str) -> str | None:
        found = (files(package).joinpath(name) for package in packages)
        return next((file.read_text("utf-8") for file in found if file.is_file()), None)

    environment = Environment(
        loader=FunctionLoader(source),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": formats.count,
        "gap": formats.gap,
        "quantity": formats.quantity,
        "signed": formats.signed,
    }
    environment.globals |= {"ARROW": formats.ARROW, "prices": prices}
    return environment
