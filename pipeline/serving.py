"""A small web server for one page of ours, which other sites in the browser cannot use.

The live page and the review page both show health data, and the review page changes files. Any site
that is open in the same browser can send requests to this machine. So the server answers only
requests that name this machine as their host and that come from the page itself. A page that is
served to the network may be read from there, but takes orders from this machine alone.
"""

import ipaddress
import json
import socket
import socketserver
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Self
from urllib.parse import parse_qsl

from pipeline.errors import InputError

_CONTENT_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_LARGEST_BODY_BYTES = 100_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class PageServer(socketserver.ThreadingTCPServer):
    """Serves page.html and its scripts from `folder`, and JSON from `read` and `write`."""

    daemon_threads = True
    block_on_close = False
    request_queue_size = 64

    def __init__(self, folder: Path, host: str, port: int) -> None:
        is_ipv6 = ":" in host
        self.address_family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        # This frees the port for a restart. On Windows it would let two servers share the port, and
        # the browser could then show the other one's subject.
        self.allow_reuse_address = sys.platform != "win32"
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot serve the page at {host}:{port}: {error.strerror}. Choose another port; "
                "port=0 takes a free one."
            ) from None
        self.files = {
            f"/{file.name}": file for file in folder.iterdir() if file.suffix in _CONTENT_TYPES
        }
        self.is_private = _is_this_machine(str(self.server_address[0]))
        host_in_url = f"[{host}]" if is_ipv6 else host
        self.url = f"http://{host_in_url}:{self.server_address[1]}/"

    def read(self, path: str, query: dict[str, str]) -> Any:
        """The answer to a GET, or None if there is no such path."""

    def write(self, path: str, body: bytes) -> Any:
        """The answer to a POST from the page itself, or None if there is no such path."""

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def handle(self) -> None:
        with suppress(ConnectionError):  # A tab was closed.
            super().handle()

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        file = self.server.files.get("/page.html" if path == "/" else path)
        # A link on another site may open the page, but such a site may fetch nothing else.
        if not self._names_this_machine() or (path != "/" and self._is_from_elsewhere()):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif file:
            self._send(HTTPStatus.OK, file.read_bytes(), _CONTENT_TYPES[file.suffix])
        else:
            self._answer(self.server.read, path, dict(parse_qsl(query)))

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not (length.isdecimal() and int(length) <= _LARGEST_BODY_BYTES):
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            return
        body = self.rfile.read(int(length))
        # A browser sends JSON to another site only if that site agrees, which this one never does.
        is_json = self.headers.get_content_type() == "application/json"
        is_ours = self._is_sent_from_this_machine() and not self._is_from_elsewhere()
        if is_ours and is_json and "Origin" in self.headers:
            self._answer(self.server.write, self.path, body)
        else:
            self.send_error(HTTPStatus.FORBIDDEN)

    def log_message(self, format: str, *args: Any) -> None:
        """Print nothing, where the base class would print a line for each request."""

    def _names_this_machine(self) -> bool:
        """Another site could point its own name at this machine, and so pass for the page."""
        if not self.server.is_private:
            return True  # The user has chosen to serve the network, under any name.
        return _is_this_machine(self._host_name())

    def _is_sent_from_this_machine(self) -> bool:
        """The sender is this machine, and names us by our address or as localhost."""
        own_address = self.connection.getsockname()[0]
        names_us = self._host_name() in (own_address, self.server.server_address[0])
        sender = self.client_address[0]
        is_local = sender == own_address or _is_this_machine(sender)
        return is_local and (names_us or _is_this_machine(self._host_name()))

    def _host_name(self) -> str:
        host = self.headers.get("Host", "").lower()
        is_ipv6 = host.startswith("[")
        return host[1:].partition("]")[0] if is_ipv6 else host.partition(":")[0]

    def _is_from_elsewhere(self) -> bool:
        own_origin = f"http://{self.headers.get('Host', '')}"
        origin = self.headers.get("Origin", own_origin)
        site = self.headers.get("Sec-Fetch-Site", "none")
        return origin != own_origin or site not in ("same-origin", "none")

    def _answer(self, find_answer: Callable[..., Any], *arguments: Any) -> None:
        try:
            answer = find_answer(*arguments)
            status = HTTPStatus.OK
        except InputError as error:
            answer = {"error": str(error)}
            status = HTTPStatus.BAD_REQUEST
        if answer is None:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            self._send(status, json.dumps(answer).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, content_type: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


def _is_this_machine(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
