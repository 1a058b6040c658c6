"""The page's routes. Every one takes the edits as its query, and none writes to the run."""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from fareplan.errors import InputError
from fareplan.explore.actions import after
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.downloads import Download, command_to_publish, stations_file, table_file
from fareplan.explore.form import Form, cell_name
from fareplan.explore.numbers import shown
from fareplan.explore.paper import PaperSimulator
from fareplan.explore.search import Searches
from fareplan.explore.sheet import ENTRIES
from fareplan.explore.simulator import Draft, Simulator
from fareplan.files.text import read_document
from fareplan.guard import Guard
from fareplan.models import read_instance
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS, TRIP_TYPES
from fareplan.pricing.plans.plan import PRICES, Plan, fee_zones, plan_names
from fareplan.pricing.saved.documents import read_menu
from fareplan.report.environment import templates
from fareplan.report.folder.gbfs import feed_accuracy, gbfs_warnings, pricing_plans
from fareplan.report.prices import price_note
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
    simulator = _SIMULATORS[instance.kind](instance, proposed, dict(_other_tables(folder)))
    simulator.decimals, note = decimals_of(settings.currency), manifest.summary.note
    pages = templates("fareplan.explore.templates")
    pages.globals |= {"summary": manifest.summary, "settings": settings, "simulator": simulator}
    pages.globals |= {"cell_name": cell_name, "shown": shown, "plan_names": plan_names}
    pages.globals |= {"replace": replace, "fee_zones": fee_zones(proposed), "run": manifest.name}
    pages.globals |= {"ENTRIES": ENTRIES, "PRICES": PRICES}
    pages.globals["trip_types"] = dict(zip(TRIP_TYPES, TRIP_TYPE_LABELS, strict=True))
    searches = Searches(simulator)
    app = FastAPI(openapi_url=None)
    app.middleware("http")(_within_limits)
    app.add_middleware(Guard)

    def form_of(request: Request) -> Form:
        if (run := request.query_params.get("run", manifest.name)) != manifest.name:
            raise InputError(f"This page is of run {run}, which is no longer open. Reload it.")
        return Form(simulator, request.url.query)

    def draft_of(form: Form) -> Draft:
        if form.draft is None:
            raise InputError(_MEND)
        return form.draft

    def table_of(form: Form) -> Download:
        return table_file(draft_of(form), note, form.elasticities or simulator.elasticities)

    @app.exception_handler(InputError)
    def refused(_: Request, error: InputError) -> Response:
        return PlainTextResponse(str(error), 422)

    @app.get("/")
    def page(request: Request) -> Response:
        """The edits in an address that does not name this run are offered, and not applied."""
        given, query, offered = request.query_params, request.url.query, ""
        if given.keys() - {"run"} and given.get("run") != manifest.name:
            edits = [pair for pair in given.multi_items() if pair[0] != "run"]
            query, offered = "", urlencode([("run", manifest.name), *edits])
        values = {"form": Form(simulator, query), "offered": offered, "other": given.get("run")}
        return HTMLResponse(pages.get_template("explore.html").render(values))

    @app.get("/explore.js")
    def script() -> Response:
        source = files("fareplan.explore.templates").joinpath("explore.js").read_bytes()
        return Response(source, media_type="text/javascript")

    @app.get("/editor")
    def editor(request: Request, action: str = "", on: str = "") -> dict[str, str]:
        """The form for an address, after a button if one was pressed."""
        pairs, focus = after(action, on, form_of(request), simulator)
        form = Form(
            simulator, urlencode([pair for pair in pairs if pair[0] not in ("action", "on")])
        )
        macros = pages.get_template("editor.html").module
        return {name: str(getattr(macros, name)(form)) for name in ("editor", "beliefs")} | {
            "focus": focus
        }

    @app.get("/answer")
    def figures(request: Request) -> dict[str, Any]:
        form = form_of(request)
        plans = {c.number: {"name": form.name(c), "is_new": form.is_new(c)} for c in form.columns}
        known = {"unreadable": form.messages, "plans": plans}
        if (draft := form.draft) is None:
            return known | {"broken": {}, "parts": {}, "message": _MEND}
        found = answer(simulator, form, draft, settings.currency)
        macros = pages.get_template("answer.html").module
        parts = {name: str(getattr(macros, name)(found)) for name in ("tiles", "details", "fares")}
        # Under other elasticities the optimiser may move other cars, so the command names these.
        names_cars = draft.cars and (
            draft.cars != simulator.tables["proposed"].cars or form.elasticities
        )
        cars = stations_file(draft, note, simulator) if names_cars else None
        parts["command"] = escape(
            command_to_publish(folder, table_of(form), cars, form.elasticities)
        )
        parts["price-note"] = escape(price_note((form.whole or draft).plans))
        own = {"broken": found.broken_cells, "parts": parts, "profit": found.verdict.figures.profit}
        return known | own

    @app.post("/search")
    def start(request: Request) -> dict[str, Any]:
        draft_of(form := form_of(request))
        return searches.start(form).state()

    @app.get("/search/{search_id}")
    def progress(search_id: str) -> dict[str, Any]:
        return searches.find(search_id).state()

    @app.delete("/search/{search_id}")
    def stop(search_id: str) -> dict[str, Any]:
        searches.find(search_id).stop()
        return progress(search_id)

    @app.get("/menu.csv")
    def sheet(request: Request) -> Response:
        name, content = table_of(form_of(request))
        return Response(content, media_type="text/csv", headers=_saved_as(name))

    @app.get("/stations.csv")
    def stations(request: Request) -> Response:
        name, content = stations_file(draft_of(form_of(request)), note, simulator)
        return Response(content, media_type="text/csv", headers=_saved_as(name))

    @app.get("/system_pricing_plans.json")
    def feed(request: Request) -> Response:
        plans = pricing_plans(draft_of(form_of(request)).plans, note, settings, datetime.now(UTC))
        return JSONResponse(plans, headers=_saved_as("system_pricing_plans.json"))

    @app.get("/about-feed")
    def about_feed(request: Request) -> list[str]:
        plans = draft_of(form_of(request)).plans
        notes = gbfs_warnings(plans, settings)
        if simulator.logged_trips:
            notes.append(feed_accuracy(plans, simulator.logged_trips))
        return notes

    return app


def _other_tables(folder: Path) -> Iterator[tuple[str, tuple[list[Plan], list[int]]]]:
    """Those that the run found beside the one that it published, each with its cars."""
    document = read_document(path := folder / "plans.json")
    assert isinstance(document, dict)  # its plans have been read
    chosen, bolder = document.get("chosen"), document.get("market", {}).get("bolder")
    found = {
        "optimiser": chosen and (chosen["optimiser"]["plans"], chosen.get("optimiser_cars")),
        "bolder": bolder and (bolder["plans"], bolder.get("new_cars")),
    }
    for name, (plans, cars) in ((name, table) for name, table in found.items() if table):
        yield name, ([validated(Plan, plan, str(path)) for plan in plans], cars or [])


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
