"""The baseline: one Flask route that returns a constant, on the server and settings of `openindex-ld serve`."""

import sys

from flask import Flask, Response

from openindex_ld import Limits
from openindex_ld.web.server import Listener, serve_application

_BODY = b'{"title": "' + b"x" * 600 + b'"}'


def application():
    app = Flask(__name__)
    app.add_url_rule("/<path:path>", "bare", lambda path: Response(_BODY, content_type="application/json"))
    return app


if __name__ == "__main__":
    listener = Listener.checked("127.0.0.1", int(sys.argv[1]), None, None)
    serve_application(application, Limits(), listener, 1, lambda: print("Serving", flush=True))
