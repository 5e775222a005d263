"""The HTTP server, on a host's own loopback, that serves peer.html and carries orders to it."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from tools.lab.namespace import Namespace

PAGE = Path(__file__).with_name("peer.html")


class Signalling:
    def __init__(self, namespace: Namespace) -> None:
        orders: SimpleQueue[list[str] | None] = SimpleQueue()
        replies: list[dict[str, Any]] = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                self.respond("text/html", PAGE.read_bytes())

            def do_POST(self) -> None:
                if reply := json.loads(self.rfile.read(int(self.headers["Content-Length"])) or "null"):
                    replies.append(reply)
                if order := orders.get():
                    self.respond("application/json", json.dumps(order).encode())

            def respond(self, content_type: str, body: bytes) -> None:
                self.send_response(200)
                self.send_header("Content-Type", content_type)
                self.end_headers()
                self.wfile.write(body)

            def handle(self) -> None:
                with suppress(ConnectionError):  # browsers end by being killed
                    super().handle()

            def log_message(self, *_: object, **__: object) -> None:
                pass

        server = namespace.inside(lambda: ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        namespace.cleanup.enter_context(server)
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        namespace.cleanup.callback(server.shutdown)
        namespace.cleanup.callback(orders.put, None)
        self.url = f"http://127.0.0.1:{server.server_port}/"
        self.orders = orders
        self.replies = replies
