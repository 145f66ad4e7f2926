"""The network between a tablet and the live server, as a proxy on loopback that a test can break."""

import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Network(ThreadingHTTPServer):
    """`state` is "up", "down", or "portal". `fault(path, body)` may give one request another: "cut", or a status."""

    request_queue_size = 64

    def __init__(self, server):
        super().__init__(("127.0.0.1", 0), Relay)
        self.target = urlsplit(server).netloc
        self.state = "up"
        self.fault = lambda path, body: None
        self.relaying = threading.Condition()
        self.in_flight = 0

    def handle_error(self, request, client_address):
        """A browser that closes drops its connections."""

    @contextmanager
    def relay(self):
        with self.relaying:
            self.in_flight += 1
        try:
            yield
        finally:
            with self.relaying:
                self.in_flight -= 1
                self.relaying.notify_all()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_error):
        self.state = "down"
        self.shutdown()
        self.server_close()
        # A request still inside the live server would meet the database being emptied.
        with self.relaying:
            self.relaying.wait_for(lambda: not self.in_flight, timeout=10)


class Relay(BaseHTTPRequestHandler):
    def do_GET(self):
        network = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        state = network.state if network.state != "up" else network.fault(self.path, body)
        if state == "down":
            return
        if state == "portal" or isinstance(state, int):
            status = 200 if state == "portal" else state
            self.answer(status, [("Content-Type", "application/json")], b'{"stored": [], "welcome": "guest"}')
            return
        with network.relay(), closing(HTTPConnection(network.target)) as upstream:
            upstream.request(self.command, self.path, body or None, dict(self.headers))
            response = upstream.getresponse()
            content = response.read()
        if state == "cut":  # the server has done the work, and the tablet never hears of it
            network.state = "down"
        else:
            self.answer(response.status, response.getheaders(), content)

    do_POST = do_GET

    def answer(self, status, headers, content):
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() not in ("connection", "content-length", "transfer-encoding"):
                self.send_header(name, value)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_arguments):
        pass
