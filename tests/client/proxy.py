"""An HTTP proxy on loopback that loses what it is told to lose. It forwards to one server, whatever the host."""

import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from tests.support.server import http_client

PASS, DROP_REQUEST, DROP_REPLY = "pass", "drop request", "drop reply"


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _handle(self):
        proxy, target = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fate = proxy.fate(self.command, target.path)
        proxy.seen.append((self.command, self.path, self.headers))
        proxy.fates[fate] += 1
        if isinstance(fate, int):
            self._reply(fate, b"<html>A gateway's own page</html>")
        elif fate != DROP_REQUEST:
            headers = {name: value for name, value in self.headers.items() if name.lower() != "host"}
            reply = proxy.upstream.request(self.command, f"{target.path}?{target.query}", content=body, headers=headers)
            proxy.answers.append((target.path, reply.status_code))
            if fate != DROP_REPLY:
                kept = {
                    name: value for name, value in reply.headers.items() if name.startswith(("content-type", "half"))
                }
                self._reply(reply.status_code, proxy.rewrite(target.path, reply.content), **kept)

    def _reply(self, status, content, **headers):
        self.send_response_only(status)
        for header in (headers | self.server.headers).items():
            self.send_header(*header)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PATCH = do_DELETE = _handle


class Proxy(ThreadingHTTPServer):
    """`fate(method, path)` gives one of the three words above, or a status for the proxy to answer with itself."""

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = http_client(upstream)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.seen, self.answers, self.fates = [], [], Counter()
        self.headers = {}  # of every reply
        self.rewrite = lambda path, content: content
        self.mend()

    def mend(self):
        self.fate = lambda method, path: PASS

    def spoil(self, ending, *fates):
        """The next requests whose path ends so meet these fates."""
        left = list(fates)
        self.fate = lambda method, path: left.pop(0) if left and path.endswith(ending) else PASS

    def block(self, ending, fate=DROP_REQUEST):
        self.fate = lambda method, path: fate if path.endswith(ending) else PASS

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.upstream.close()
