"""OpenID Connect providers on this computer."""

import atexit
import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

from tests.running import free_port, kill_tree, listens, until


class Provider(httpx.Client):
    """`oidc-provider-mock`, in its own process."""

    def __init__(self):
        port = free_port()
        self.issuer = f"http://127.0.0.1:{port}"
        super().__init__(base_url=self.issuer, trust_env=False, verify=False, timeout=60)
        command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(command, stdout=quiet, stderr=quiet)
        until(lambda: listens(port))

    def __exit__(self, *details):
        kill_tree(self.process.pid)
        self.process.wait()
        super().__exit__(*details)

    def knows(self, subject, email, **claims):
        claims = {"email": email, "email_verified": True, "name": "Signed On"} | claims
        claims = {name: value for name, value in claims.items() if value is not None}
        assert self.put(f"/users/{subject}", json=claims).is_success
        return subject


@contextmanager
def serving(handler):
    """Gives the address of a small server."""
    quiet = type("Quiet", (handler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), quiet) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def other_issuer(provider):
    """An issuer whose own page leads to `provider`, so that the tokens name the wrong one."""
    return _discovery(provider.get("/.well-known/openid-configuration").json())


@contextmanager
def refusing_tokens(provider, status, error):
    """An issuer that signs people in at `provider`, and then gives no token."""

    class Tokens(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps({"error": error}).encode())

    settings = provider.get("/.well-known/openid-configuration").json()
    with serving(Tokens) as tokens, _discovery(settings | {"token_endpoint": tokens}) as issuer:
        yield issuer


@cache
def front_page():
    """An issuer with which an exchange can begin, and no more. It lasts as long as the tests."""
    server = _discovery({"authorization_endpoint": "/", "token_endpoint": "/"})
    atexit.register(server.__exit__, None, None, None)
    return server.__enter__()


def _discovery(settings):
    class Discovery(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(settings).encode())

    return serving(Discovery)
