"""A stand-in for TLC's host, on loopback, that can misbehave on cue; and a SOCKS proxy to it."""

import hashlib
import select
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import BaseRequestHandler, ThreadingTCPServer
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
        elif isinstance(fault, dict):  # the headers of a 503
            self.reply(503, b"", fault | {"Content-Length": 0})
        elif fault:
            self.reply(fault, b"", {"Content-Length": 0})
        elif body is None:
            self.reply(host.status_when_missing, b"")
        else:
            tag = f'"{host.tag_prefix}{hashlib.sha256(body).hexdigest()}"'
            status, body = (304, b"") if self.headers["If-None-Match"] == tag else (200, body)
            host.statuses.append(status)
            self.reply(status, body, {"Content-Length": len(body), "ETag": tag})

    def reply(self, status, body, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} if headers is None else headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def date_time_string(self, *_):
        return "Sat, 01 Mar 2025 06:00:00 GMT"

    def log_message(self, *_):
        pass


@contextmanager
def tlc_host(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as host:
        host.files, host.faults, host.requests, host.statuses = {}, [], [], []
        host.status_when_missing, host.closing = 403, threading.Event()
        host.tag_prefix = ""
        host.url = f"{'https' if tls else 'http'}://127.0.0.1:{host.server_port}"
        if tls:
            host.socket = tls.wrap_socket(host.socket, server_side=True)
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield host
        finally:
            host.closing.set()
            host.shutdown()


class Socks5(BaseRequestHandler):
    def handle(self):
        client = self.request
        client.recv(99)
        client.sendall(b"\5\0")  # no password
        port = int.from_bytes(client.recv(99)[-2:])
        self.server.ports.append(port)
        with socket.create_connection(("127.0.0.1", port)) as host:
            client.sendall(b"\5\0\0\1" + bytes(6))
            other = {client: host, host: client}
            while data := (ready := select.select(other, [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(data)


@contextmanager
def socks_proxy():
    with ThreadingTCPServer(("127.0.0.1", 0), Socks5) as proxy:
        proxy.ports, proxy.daemon_threads = [], True
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
