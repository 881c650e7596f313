"""The read-only HTTP side of a server: the live view, and metrics for Prometheus."""

import base64
import ipaddress
import os
import ssl
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from simstop.connection.address import Address
from simstop.experiment.errors import NotFoundError
from simstop.exports.markup import policy
from simstop.service import same_user
from simstop.service.access import Access
from simstop.service.live_view import LiveView, Page
from simstop.service.monitoring import registry_for
from simstop.service.server import Server
from simstop_estimators.errors import SimstopError

_IDLE_SECONDS = 30


class Reply(NamedTuple):
    status: HTTPStatus
    content: bytes
    content_type: str = "text/plain; charset=utf-8"
    version: str = ""


@dataclass(frozen=True)
class Audience:
    """Who may look."""

    access: Access
    own_user_only: bool = False
    """For loopback, and only where the system can tell."""


@contextmanager
def serve_http(
    server: Server, address: Address, audience: Audience | None = None, linger: bool = False
) -> Iterator[str]:
    """Serves while the `with` block lasts, and gives the URL. By default, under gRPC's rules."""
    literal = address.resolved()
    try:
        web = _WebServer(server, literal, audience or Audience(server.catalogue.access))
    except OSError as error:
        raise SimstopError(f"cannot listen on {literal}: {os.strerror(error.errno or 0)}") from None
    with web, closing(web.view):
        threading.Thread(target=web.serve_forever, args=[0.1], daemon=True).start()
        try:
            scheme = "https" if server.settings.certificate else "http"
            yield f"{scheme}://{replace(literal, port=web.server_address[1]).authority}"
            if linger:
                web.view.linger()
        finally:
            web.shutdown()


class _WebServer(ThreadingHTTPServer):
    def __init__(self, server: Server, address: Address, audience: Audience) -> None:
        self.address_family = address.family
        self.access = audience.access
        self.own_user_only = audience.own_user_only and same_user.can_tell()
        self.view = LiveView(server)
        self.loopback_only = self.access.is_open and address.is_loopback
        self._registry = registry_for(server.catalogue)
        super().__init__((address.host, address.port), _Handler)
        if certificate := server.settings.certificate:
            self.socket = certificate.context().wrap_socket(
                self.socket, server_side=True, do_handshake_on_connect=False
            )

    def answer(self, target: str) -> Reply:
        path, _, query = target.partition("?")
        if path == "/metrics":
            return Reply(HTTPStatus.OK, generate_latest(self._registry), CONTENT_TYPE_LATEST)
        try:
            page = self._page(path, dict(parse_qsl(query)))
        except SimstopError as error:
            absent = isinstance(error, NotFoundError)
            status = HTTPStatus.NOT_FOUND if absent else HTTPStatus.SERVICE_UNAVAILABLE
            return Reply(status, f"{error}\n".encode())
        return Reply(HTTPStatus.OK, page.content, "text/html; charset=utf-8", page.version)

    def _page(self, path: str, query: dict[str, str]) -> Page:
        if path == "/":
            return self.view.experiments()
        if path == "/experiment":
            return self.view.experiment(query.get("name", ""))
        if path == "/pictures":
            return self.view.pictures(query.get("name", ""), query.get("metric", ""))
        raise NotFoundError("There is no such page; try / or /metrics.")


class _Handler(BaseHTTPRequestHandler):
    server: _WebServer
    timeout = _IDLE_SECONDS

    def handle(self) -> None:
        with suppress(ConnectionError, ssl.SSLError):
            super().handle()

    def do_GET(self) -> None:
        reply = self._refusal() or self.server.answer(self.path)
        self.send_response(reply.status)
        if reply.status is HTTPStatus.UNAUTHORIZED:
            self.send_header("WWW-Authenticate", 'Basic realm="simstop"')
        self.send_header("Content-Type", reply.content_type)
        self.send_header("Content-Length", str(len(reply.content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", policy(live=True))
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.send_header("Referrer-Policy", "no-referrer")
        if reply.version:
            self.send_header("Simstop-Version", reply.version)
        self.end_headers()
        self.wfile.write(reply.content)

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""

    def _refusal(self) -> Reply | None:
        if not self.server.access.is_servers(self._token()):
            text = b"Give the server's token: as a bearer token, or as the password of any user.\n"
            return Reply(HTTPStatus.UNAUTHORIZED, text)
        # Otherwise any web page could read this one, by pointing its own name at loopback.
        if self.server.loopback_only and not _is_local(self.headers.get("Host", "localhost")):
            return Reply(HTTPStatus.FORBIDDEN, b"Ask for localhost, or give the server a token.\n")
        if self.server.own_user_only and not same_user.is_same_user(self.connection):
            text = (
                b"Only the user who started this run may look, unless it has SIMSTOP_TOKEN set.\n"
            )
            return Reply(HTTPStatus.FORBIDDEN, text)
        return None

    def _token(self) -> str:
        scheme, _, credentials = self.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "basic":
            with suppress(ValueError):
                return base64.b64decode(credentials).decode().partition(":")[2]
        return credentials.strip()


def _is_local(host_header: str) -> bool:
    try:
        host = urlsplit(f"//{host_header}").hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
