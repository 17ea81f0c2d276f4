"""An S3 service that misbehaves: a proxy on loopback in front of the test's own server."""

import hashlib
import hmac
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, quote

from deploy.servers import HOST


class Proxy(ThreadingHTTPServer):
    """`fault(method, path)` gives None, a status to answer with, "lose the reply" or "drop the condition"."""

    def __init__(self, s3):
        super().__init__((HOST, 0), _Handler)
        self.s3, self.endpoint = s3, f"http://{HOST}:{self.server_port}"
        self.fault = lambda method, path: None
        self.seen = []

    def __enter__(self):
        Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def forward(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        fault = self.server.fault(self.command, self.path)
        self.server.seen.append((self.command, self.path, fault))
        if isinstance(fault, int):
            return self.reply(fault)
        if fault == "drop the condition" and headers.pop("if-none-match", None):
            headers["authorization"] = self.signature(headers)
        server = HTTPConnection(HOST, self.server.s3.port, timeout=60)
        server.request(self.command, self.path, body, headers)
        answer = server.getresponse()
        data = answer.read()
        server.close()
        return self.reply(500) if fault == "lose the reply" else self.reply(answer.status, answer.getheaders(), data)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward

    def reply(self, status, headers=(), data=b""):
        self.send_response_only(status)
        kept = {name.lower(): value for name, value in headers if name.lower() != "transfer-encoding"}
        for name, value in {"content-length": len(data), **kept}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    def signature(self, headers):
        """The condition was signed, so a request without it is signed anew (Signature Version 4)."""
        keys, date = self.server.s3.keys, headers["x-amz-date"]
        names = sorted(name for name in headers if name == "host" or name.startswith("x-amz-"))
        path, _, query = self.path.partition("?")
        query = "&".join(f"{name}={quote(value, safe='')}" for name, value in sorted(parse_qsl(query, True)))
        lines = "".join(f"{name}:{headers[name]}\n" for name in names)
        request = "\n".join([self.command, path, query, lines, ";".join(names), headers["x-amz-content-sha256"]])
        scope = f"{date[:8]}/us-east-1/s3/aws4_request"
        text = f"AWS4-HMAC-SHA256\n{date}\n{scope}\n{hashlib.sha256(request.encode()).hexdigest()}"
        key = f"AWS4{keys['AWS_SECRET_ACCESS_KEY']}".encode()
        for part in (*scope.split("/"), text):
            key = hmac.digest(key, part.encode(), "sha256")
        fields = f"Credential={keys['AWS_ACCESS_KEY_ID']}/{scope}, SignedHeaders={';'.join(names)}"
        return f"AWS4-HMAC-SHA256 {fields}, Signature={key.hex()}"
