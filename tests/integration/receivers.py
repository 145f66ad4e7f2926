"""A plant's webhook receiver, on loopback."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook


def answering(status, body=b"", **headers):
    def answer(handler):
        handler.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)

    return answer


class Receiver:
    """`requests` holds (headers, body). Replace `answer(handler)` to misbehave. It restarts on the same port."""

    def __init__(self, tls=None):
        self.port, self.tls, self.server, self.requests, self.answer = 0, tls, None, [], answering(204)

    @property
    def url(self):
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}/labcal?plant=1"

    def start(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                receiver.requests.append((dict(self.headers), self.body))
                with suppress(OSError):
                    receiver.answer(self)

            do_GET = do_CONNECT = do_POST

            def log_message(self, *arguments):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self.tls:
            self.server.socket = self.tls.wrap_socket(self.server.socket, server_side=True)
        self.port = self.server.server_port
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def stop(self):
        if self.server:
            self.server.shutdown()
            self.server.server_close()
            self.server = None

    def messages(self, secret=None):
        """With a secret, each is checked by the reference library of Standard Webhooks."""
        return [Webhook(secret).verify(body, sent) if secret else json.loads(body) for sent, body in self.requests]
