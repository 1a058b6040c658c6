"""Other web pages are kept from every server that fareplan starts, and nobody else is."""

import asyncio
import shutil
import ssl
import threading
from contextlib import ExitStack, contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from queue import SimpleQueue

import httpx
import pytest
import trustme
from playwright.sync_api import expect, sync_playwright
from starlette.datastructures import Headers

from fareplan.flows.cluster import Cluster
from fareplan.guard import Guard

OURS, PUBLIC = "127.0.0.1:4200", "pricing.example"
PASSWORD, NAMED = {"has_a_password": True}, {"public_urls": ["/api", f"https://{PUBLIC}/v2"]}
LINK = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate", "Sec-Fetch-Dest": "document"}


def is_answered(method, headers, **options):
    scope = {"type": "websocket"} if method == "websocket" else {"type": "http", "method": method}
    scope["headers"], seen = Headers(headers).raw, []

    async def note(message, *_):
        seen.append(message)

    asyncio.run(Guard(note, **options)(scope, None, note))
    refused = seen[0].get("status") == 403 or seen[0]["type"] == "websocket.close"
    assert refused != (scope in seen)
    return not refused


@pytest.mark.parametrize(
    ("answered", "host", "origin", "more", "options"),
    [
        (True, OURS, None, {}, {}),
        (True, OURS, f"http://{OURS}", {}, {}),
        (True, "LocalHost:8080", "http://localhost:8080", {}, {}),  # a tunnel
        (True, "[::1]:8080", "http://[::1]:8080", {}, {}),
        (True, "localhost", "http://localhost", {}, {}),
        (False, OURS, "http://127.0.0.1:8000", {}, {}),
        (False, OURS, "http://localhost:4200", {}, {}),
        (False, "localhost", "https://localhost:8000", {}, {}),
        (False, OURS, "https://site.example", {}, {"public_urls": ["*"]}),
        (False, OURS, "null", {}, {}),
        (False, OURS, "http://[", {}, {}),
        (False, OURS, None, {"Sec-Fetch-Site": "same-site"}, {}),
        (False, OURS, f"https://{OURS}", {"Sec-Fetch-Site": "cross-site"}, {}),
        (False, "site.example:4200", "http://site.example:4200", {}, {}),
        (False, "site.example", None, {"Sec-Fetch-Site": "same-origin"}, {}),
        (False, "site.example", None, {"X-Forwarded-Host": OURS}, NAMED),
        (False, "localhost.site.example", None, {}, {}),
        (False, "127.0.0.1.site.example", None, {}, {}),
        (False, "site.example@localhost", None, {}, {}),
        (False, "localhost:port", None, {}, {}),
        (False, "", None, {}, {}),
        # Behind TLS, as proxies pass the name on: whole, without its port, apart, or not at all.
        (True, PUBLIC, f"https://{PUBLIC}", {}, PASSWORD),
        (True, PUBLIC, f"https://{PUBLIC}:8443", {}, PASSWORD),
        (True, OURS, f"https://{PUBLIC}", {"X-Forwarded-Host": PUBLIC}, PASSWORD),
        (True, OURS, f"https://{PUBLIC}", {"Sec-Fetch-Site": "same-origin"}, PASSWORD),
        (True, OURS, f"https://{PUBLIC}", {}, NAMED),
        (True, PUBLIC, f"https://{PUBLIC}", {}, NAMED),
        (False, PUBLIC, "https://site.example", {}, PASSWORD),
        (False, PUBLIC, f"https://other.{PUBLIC}", {}, NAMED),
    ],
)
def test_who_is_answered(answered, host, origin, more, options):
    headers = {"Host": host} | ({"Origin": origin} if origin else {}) | more
    for method in ("GET", "POST", "websocket"):
        assert is_answered(method, headers, **options) == answered, method


def test_a_link_may_be_anywhere_but_not_a_frame_or_a_form():
    link = LINK | {"Host": OURS}
    assert is_answered("GET", link)
    assert not is_answered("GET", link | {"Sec-Fetch-Dest": "iframe"})
    assert not is_answered("GET", link | {"Host": "site.example"})
    assert not is_answered("POST", link | {"Origin": "https://site.example"})


@contextmanager
def other_site(folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@contextmanager
def tunnel(port, tls=None):
    """Another local port that leads to this one."""

    async def copy(reader, writer):
        while data := await reader.read(65_536):
            writer.write(data)
        writer.close()

    async def forward(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        both_ways = copy(reader, far_writer), copy(far_reader, writer)
        await asyncio.gather(*both_ways, return_exceptions=True)

    async def listen():
        async with await asyncio.start_server(forward, "127.0.0.1", 0, ssl=tls) as server:
            ports.put(server.sockets[0].getsockname()[1])
            await asyncio.to_thread(ended.wait)

    ports, ended = SimpleQueue(), threading.Event()
    threading.Thread(target=asyncio.run, args=[listen()], daemon=True).start()
    try:
        yield ports.get(timeout=60)
    finally:
        ended.set()


# A Blob without a type is sent without a Content-Type, and so without asking the server first.
CREATE_A_FLOW = """([api, name]) => fetch(`${api}/flows/`,
    {method: 'POST', mode: 'no-cors', body: new Blob([JSON.stringify({name})])}).then(() => {})"""
OPENS_A_WEBSOCKET = """api => new Promise(answer => {
    const socket = new WebSocket(api.replace('http', 'ws') + '/events/out', 'prefect');
    socket.onopen = () => answer(true);
    socket.onerror = () => answer(false);
})"""


def test_in_a_browser_the_ui_works_and_another_page_is_refused(prefect, tmp_path):
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on the PATH")
    port, tls = httpx.URL(prefect.url).port, ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("localhost").configure_cert(tls)
    link = f"<a href='{prefect.url.removesuffix('/api')}/v2/deployments'>Open</a>"
    (tmp_path / "index.html").write_text(link)
    with tunnel(port, tls) as near, other_site(tmp_path) as site, sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(ignore_https_errors=True)
        page.goto(site)
        page.evaluate(CREATE_A_FLOW, [prefect.url, "by another page"])
        assert not page.evaluate(OPENS_A_WEBSOCKET, prefect.url)

        page.get_by_text("Open").click()
        expect(page.get_by_text("yearly").first).to_be_visible(timeout=60_000)
        page.goto(f"https://localhost:{near}/api/health")
        page.evaluate(CREATE_A_FLOW, ["/api", "through a tunnel"])
        assert page.evaluate(OPENS_A_WEBSOCKET, f"https://localhost:{near}/api")
    names = {flow["name"] for flow in prefect.post("/flows/filter")}
    assert names & {"by another page", "through a tunnel"} == {"through a tunnel"}


@pytest.mark.slow
def test_a_local_cluster_serves_no_pages():
    with ExitStack() as stack:
        client = Cluster("local", 1, 60, stack).runner.client
        scheduler = client.cluster.scheduler.http_server.port
        (worker,) = client.run(lambda dask_worker: dask_worker.http_server.port).values()
        for port in (scheduler, worker):
            for path in ("health", "metrics", "info/main/logs.html", "json/identity.json"):
                reply = httpx.get(f"http://127.0.0.1:{port}/{path}", trust_env=False)
                assert reply.status_code == 404
