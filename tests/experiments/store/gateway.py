"""A gateway on loopback, in front of a tracking server, that fails on request."""

import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer


@contextmanager
def gateway(faults, server=None, body="<h1>Gateway error</h1>"):
    """Yield the gateway's address. `faults` has, by endpoint, a list of what happens to its next requests.

    A number is a status, sent with `body`, and None is no fault. "stored" passes the request on and answers 504.
    "hung up" passes it on and answers nothing. "late" answers 504, and passes it on only before the next `runs/update`.
    """
    delayed = []

    def forward(method, path, content):
        with closing(HTTPConnection(server.removeprefix("http://"))) as connection:
            connection.request(method, path, content, {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, response.read()

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            request = (self.command, self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))))
            endpoint = self.path.partition("/mlflow/")[2].partition("?")[0]
            fault = faults[endpoint].pop(0) if faults.get(endpoint) else None
            while delayed and endpoint == "runs/update":
                forward(*delayed.pop())
            status, content = fault if isinstance(fault, int) else 504, body.encode()
            if fault is None:
                status, content = forward(*request) if server else (404, b"")
            elif fault in ("stored", "hung up"):
                forward(*request)
            elif fault == "late":
                delayed.append(request)
            if fault != "hung up":
                self.send_response(status)
                self.send_header("Content-Length", str(len(content)))
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{http.server_port}"
        finally:
            http.shutdown()
