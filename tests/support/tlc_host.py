"""A stand-in for TLC's host, on loopback, that can misbehave on cue."""

import hashlib
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        host.requests.append(self.path)
        fault = host.faults.pop(0) if host.faults else None
        body = host.files.get(urlsplit(self.path).path.lstrip("/"))
        if fault == "silence":
            host.closing.wait(5)
        elif fault == "login page":
            self.reply(200, b"<html>Please sign in first</html>")
        elif fault == "cut":
            self.reply(200, body[:20], {"Content-Length": len(body)})
        elif fault == "cut, no length":
            self.reply(200, body[:20], {})
        elif fault:
            self.reply(fault, b"", {"Content-Length": 0, "Retry-After": 7 if fault == 429 else ""})
        elif body is None:
            self.reply(host.status_when_missing, b"")
        else:
            tag = f'"{hashlib.sha256(body).hexdigest()}"'
            status, body = (304, b"") if self.headers["If-None-Match"] == tag else (200, body)
            host.statuses.append(status)
            self.reply(status, body, {"Content-Length": len(body), "ETag": tag})

    def reply(self, status, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} if headers is None else headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def tlc_host():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as host:
        host.files, host.faults, host.requests, host.statuses = {}, [], [], []
        host.status_when_missing, host.closing = 403, threading.Event()
        host.url = f"http://127.0.0.1:{host.server_port}"
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield host
        finally:
            host.closing.set()
            host.shutdown()
