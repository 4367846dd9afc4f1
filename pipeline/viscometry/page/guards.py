"""Keeping other web sites away from the lab. Any page that the browser has open can send requests to this computer."""

import hmac
import secrets

from flask import Flask, Response, abort, request

_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_STORES_NOTHING = ("/api/check",)  # so a script needs no token


def install(app: Flask, port: int) -> None:
    """Make the application refuse requests from other sites, and keep its pages from loading anything of theirs."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}
    token = secrets.token_urlsafe(32)
    app.jinja_env.globals["token"] = token

    @app.before_request
    def refuse_strangers() -> None:
        host = request.headers.get("Host", "").lower()
        origin = request.headers.get("Origin")
        if host not in hosts:
            abort(403, f"The bench page answers only at http://127.0.0.1:{port}/, on the computer where it runs.")
        # A link from elsewhere may open a page, which changes nothing. Nothing else may come from there.
        is_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not is_link
        if from_elsewhere or origin not in (None, f"http://{host}"):
            abort(403, "The request came from another web site, so it was refused.")
        if request.method == "POST" and request.path not in _STORES_NOTHING:
            sent_token = request.headers.get("X-Token", "")
            if not hmac.compare_digest(sent_token.encode(), token.encode()):
                abort(403, "This form is older than the running bench page, so nothing was done. Reload the page.")

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        # The front page of the reports must work without a server, so its script is part of it.
        inline_script = "; script-src 'self' 'unsafe-inline'" if request.path == "/reports/index.html" else ""
        response.headers["Content-Security-Policy"] = _POLICY + inline_script
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"  # a number from the browser's cache may be stale
        return response
