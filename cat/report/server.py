"""The live page's server. It listens on loopback, refuses other hosts and origins, and needs its token to act."""

import logging
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any, Protocol

import flask
from pydantic import ValidationError
from werkzeug.serving import make_server

from cat.problems.errors import Fault, InputError
from cat.problems.problem import Problem
from cat.report.files import plan_workbook
from cat.report.page import page
from cat.report.watcher import Watcher
from cat.runs import control

FAREWELL_SECONDS = 1.5
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Trials(Protocol):
    """Solves the changes that the page asks for."""

    state: dict[str, Any]

    @property
    def choices(self) -> list[dict[str, Any]]: ...

    def is_possible(self) -> bool: ...

    def start(self, body: bytes) -> bool: ...


class Site:
    def __init__(self, watcher: Watcher, trials: Trials | None = None) -> None:
        self.watcher, self.trials, self.token = watcher, trials, secrets.token_urlsafe(24)
        self.closing, self.told, self.polled_at = False, threading.Event(), -inf
        self.app = app = flask.Flask(__name__, static_folder=None)
        app.config.update(TRUSTED_HOSTS=["127.0.0.1", "localhost"], MAX_CONTENT_LENGTH=10_000)
        app.add_url_rule("/", "page", lambda: page(watcher.run.resolve().name, None))
        app.add_url_rule("/state.json", view_func=self.state)
        app.add_url_rule("/views.json", view_func=self.views)
        app.add_url_rule("/plan.xlsx", view_func=self.plan)
        app.add_url_rule("/order", view_func=self.order, methods=["POST"])
        if trials is not None:
            app.add_url_rule("/changes.json", "changes", lambda: trials.choices if trials.is_possible() else [])
            app.add_url_rule("/trial.json", "tried", lambda: flask.jsonify(trials.state))
            app.add_url_rule("/trial", view_func=self.trial, methods=["POST"])
        app.before_request(self._refusal_of_strangers)
        app.after_request(_guarded)

    def state(self) -> flask.Response:
        closing, self.polled_at = self.closing, time.monotonic()
        version = self.watcher.views()["version"]
        status, can_try = control.read_status(self.watcher.run), self.trials is not None and self.trials.is_possible()
        answer = flask.jsonify(status=status, version=version, last=closing, can_try=can_try)
        if closing:  # the page may still ask for the last views
            threading.Timer(0.4, self.told.set).start()
        return answer

    def views(self) -> flask.Response:
        return flask.jsonify(self.watcher.views())

    def plan(self) -> flask.Response:
        if (result := self.watcher.result()).objective is None:
            return _refusal(404, "There is no plan yet.")
        return flask.Response(plan_workbook(result, inf), mimetype=XLSX)

    def _refusal_of_strangers(self) -> flask.Response | None:
        """A link on another site may lead to the page itself, and to nothing else."""
        headers, own = flask.request.headers, f"http://{flask.request.host}"
        is_foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and flask.request.path != "/"
        if is_foreign or headers.get("Origin", own) != own:
            return _refusal(403, "Requests from other origins are refused.")
        has_token = secrets.compare_digest(headers.get("X-Token", "").encode(), self.token.encode())
        if flask.request.method == "POST" and not has_token:
            return _refusal(403, "This needs the token. Open the whole address that the command printed.")
        return None

    def trial(self) -> flask.Response:
        if self.trials is None or not self.trials.is_possible():
            return _refusal(409, "Changes are tried on a run of tables that has ended.")
        try:
            has_started = self.trials.start(flask.request.get_data())
        except InputError as error:
            return _refusal(400, str(error))
        return flask.Response(status=202) if has_started else _refusal(409, "Another change is being solved.")

    def order(self) -> flask.Response:
        try:
            order = control.Order.model_validate_json(flask.request.get_data())
        except ValidationError as error:
            return _refusal(400, f"This is not an order: {error.errors()[0]['msg']}.")
        if (status := control.read_status(self.watcher.run)) is None:
            return _refusal(409, "The run is not going.")
        if order.action in ("pause", "resume") and order.agent not in (one["agent"] for one in status["agents"]):
            return _refusal(400, "The run has no such agent.")
        control.send(self.watcher.run, order)
        return flask.Response(status=204)


def listener(port: int) -> socket.socket:
    """Port 0 takes a free one."""
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(Fault(f"cannot listen there: {error.strerror}.", f"--port {port}")) from None


@contextmanager
def serving(
    run: Path, listening: socket.socket, problem: Problem | None = None, trials: Trials | None = None
) -> Iterator[str]:
    """Gives the page's address, with the token."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    site, port = Site(Watcher(run, problem), trials), listening.getsockname()[1]
    server = make_server("127.0.0.1", port, site.app, threaded=True, fd=listening.fileno())
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{port}/#token={site.token}"
    finally:
        site.closing = True
        site.told.wait(FAREWELL_SECONDS if time.monotonic() < site.polled_at + 3 else 0.0)
        server.shutdown()
        listening.close()


def _refusal(status: int, text: str) -> flask.Response:
    return flask.Response(text, status, mimetype="text/plain")


def _guarded(answer: flask.Response) -> flask.Response:
    answer.headers.update({"X-Frame-Options": "DENY", "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
    return answer
