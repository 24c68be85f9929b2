"""Real servers on loopback."""

import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pyoxigraph
from harness import free_port

COMMAND = (sys.executable, "-m", "openindex_ld")


@contextmanager
def serving(*arguments, command=COMMAND, cwd=None, **environment):
    """`openindex-ld serve` on a free port. Gives its address, with no slash at the end, and its process."""
    log = () if "--access-log" in arguments else ("--access-log", "off")
    line = [*command, "serve", "--port", str(free_port()), *log, *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True, cwd=cwd, env=os.environ | environment) as process:
        try:
            address = next(
                (found[1] for text in process.stdout if (found := re.match(r"Serving at (\S+)/ ", text))), None
            )
            assert address, "the server ended before it listened"
            yield address, process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()


@contextmanager
def listening_mock(answer=lambda handler, body: handler.send_error(404)):
    """Gives its address, and the list of what it was asked: each request's body, or else its path."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            seen.append(body or self.path)
            with suppress(ConnectionError):
                answer(self, body)

        do_POST = do_GET

        def reply(self, status, content, **headers):
            self.send_response(status)
            for name, value in ({"Content_Length": len(content)} | headers).items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", seen
        finally:
            server.shutdown()


def answering_from(turtle):
    """For `listening_mock`: a SPARQL endpoint that takes a direct POST."""
    engine = pyoxigraph.Store()
    engine.load(turtle, pyoxigraph.RdfFormat.TURTLE)

    def answer(handler, body):
        handler.reply(
            200,
            engine.query(body).serialize(format=pyoxigraph.QueryResultsFormat.JSON),
            Content_Type="application/sparql-results+json",
        )

    return answer


def until(condition, seconds=30):
    """Waits for something that must come to pass."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found
