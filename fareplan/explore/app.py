"""The page's routes. Every one takes the edits as its query, and none writes to the run."""

import shlex
import tempfile
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from fareplan.errors import InputError
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form, cell_name
from fareplan.explore.numbers import shown
from fareplan.explore.paper import PaperSimulator
from fareplan.explore.search import Searches
from fareplan.explore.simulator import Simulator
from fareplan.guard import Guard
from fareplan.models import read_instance
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS, TRIP_TYPES
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.pricing.saved.documents import Elasticities, read_menu, write_plans
from fareplan.report.environment import templates
from fareplan.report.folder.gbfs import feed_accuracy, gbfs_warnings, pricing_plans
from fareplan.settings.root import Settings
from fareplan.store.runs import read_manifest
from fareplan.validation import validated

_SIMULATORS: dict[str, Callable[..., Simulator]] = {
    "paper": PaperSimulator,
    "calibrated": CalibratedSimulator,
}
_MEND = "Mend the marked cells first."
_MOST_BYTES = 32_768
# Nothing is loaded from, or sent to, any other place; and no other page may frame this one.
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def explorer(folder: Path) -> FastAPI:
    manifest, instance, proposed = read_manifest(folder), read_instance(folder), read_menu(folder)
    settings = validated(Settings, manifest.settings, str(folder / "manifest.json"))
    simulator = _SIMULATORS[instance.kind](instance, proposed)
    simulator.decimals = decimals_of(settings.currency)
    pages = templates("fareplan.explore.templates")
    pages.globals |= {"summary": manifest.summary, "settings": settings, "simulator": simulator}
    pages.globals |= {"cell_name": cell_name, "shown": shown, "plan_names": plan_names}
    pages.globals |= {"replace": replace, "fee_zones": fee_zones(proposed)}
    pages.globals["needs_a_start"] = any(x.whens for p in proposed for x in p.tariffs.values())
    trip_types = dict(zip(TRIP_TYPES, TRIP_TYPE_LABELS, strict=True))
    searches = Searches(simulator)
    app = FastAPI(openapi_url=None)
    app.middleware("http")(_within_limits)
    app.add_middleware(Guard)

    def form_of(request: Request) -> Form:
        return Form(simulator, request.url.query)

    def table_of(request: Request) -> tuple[Plan, ...]:
        if (plans := form_of(request).plans) is None:
            raise InputError(_MEND)
        return plans

    @app.exception_handler(InputError)
    def refused(_: Request, error: InputError) -> Response:
        return PlainTextResponse(str(error), 422)

    @app.get("/")
    def page(request: Request) -> Response:
        given = {"form": form_of(request), "name": manifest.name, "trip_types": trip_types}
        return HTMLResponse(pages.get_template("explore.html").render(given))

    @app.get("/explore.js")
    def script() -> Response:
        source = files("fareplan.explore.templates").joinpath("explore.js").read_bytes()
        return Response(source, media_type="text/javascript")

    @app.get("/answer")
    def figures(request: Request) -> dict[str, Any]:
        form = form_of(request)
        if form.plans is None:
            return {"unreadable": form.messages, "broken": {}, "parts": {}, "message": _MEND}
        found = answer(simulator, form, form.plans, settings.currency)
        macros = pages.get_template("answer.html").module
        parts = {name: str(getattr(macros, name)(found)) for name in ("tiles", "details", "fares")}
        parts["command"] = escape(_command_to_publish(folder, form.elasticities))
        profit = found.verdict.figures.profit
        return {
            "unreadable": form.messages,
            "broken": found.broken_cells,
            "parts": parts,
            "profit": profit,
        }

    @app.post("/search")
    def start(request: Request) -> dict[str, Any]:
        table_of(request)
        return searches.start(form_of(request)).state()

    @app.get("/search/{search_id}")
    def progress(search_id: str) -> dict[str, Any]:
        return searches.find(search_id).state()

    @app.delete("/search/{search_id}")
    def stop(search_id: str) -> dict[str, Any]:
        searches.find(search_id).stop()
        return progress(search_id)

    @app.get("/menu.csv")
    def sheet(request: Request) -> Response:
        with tempfile.TemporaryDirectory() as scratch:
            under = form_of(request).elasticities or simulator.elasticities
            file = Path(scratch, "menu.csv")
            write_plans(file, table_of(request), manifest.summary.note, under)
            return Response(file.read_bytes(), media_type="text/csv", headers=_saved_as(file.name))

    @app.get("/system_pricing_plans.json")
    def feed(request: Request) -> Response:
        plans = pricing_plans(table_of(request), manifest.summary.note, settings, datetime.now(UTC))
        return JSONResponse(plans, headers=_saved_as("system_pricing_plans.json"))

    @app.get("/about-feed")
    def about_feed(request: Request) -> list[str]:
        plans = table_of(request)
        notes = gbfs_warnings(plans, settings)
        if simulator.logged_trips:
            notes.append(feed_accuracy(plans, simulator.logged_trips))
        return notes

    return app


async def _within_limits(
    request: Request, go_on: Callable[[Request], Awaitable[Response]]
) -> Response:
    size = len(request.scope["query_string"]) + int(request.headers.get("content-length", 0))
    if size > _MOST_BYTES or "transfer-encoding" in request.headers:
        return PlainTextResponse(f"A request may have at most {_MOST_BYTES:,} bytes.", 413)
    response = await go_on(request)
    response.headers.update(_HEADERS)
    return response


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def _command_to_publish(folder: Path, sliders: Elasticities | None) -> str:
    """It takes the run's own settings, so that its stages come from the cache."""

    def near(path: Path) -> str:
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    folder = folder.resolve()
    words = ["fareplan", "run", "--config", near(folder), "--menu", "menu.csv"]
    if folder.parent.name == "outputs" and folder.parents[1] != Path.cwd():
        words += ["--workdir", near(folder.parents[1])]
    for name, value in sliders._asdict().items() if sliders else ():
        words += ["--set", f"market.{name}_elasticity={round(value, 4) + 0.0:g}"]
    return shlex.join(words)
