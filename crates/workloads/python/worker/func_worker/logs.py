"""Sends the app's log records to the host, each tied to its invocation."""

from __future__ import annotations

import contextvars
import logging
import os
import sys
import threading
import traceback

from .wire import Connection

invocation_id: contextvars.ContextVar[str | None] = contextvars.ContextVar("invocation_id", default=None)
# A thread that the app starts joins an invocation by setting `invocation_id` on this.
thread_local_storage = threading.local()

_LEVELS = ("trace", "debug", "information", "warning", "error", "critical")
_OWN_FOLDER = os.path.dirname(__file__)


class HostHandler(logging.Handler):
    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection = connection

    def emit(self, record: logging.LogRecord) -> None:
        try:
            message = self.format(record)
        except Exception:
            self.handleError(record)
            return
        if self._connection.is_inherited():
            print(message, file=sys.stderr)
            return
        owner = invocation_id.get() or getattr(thread_local_storage, "invocation_id", None)
        log = {
            "level": _LEVELS[max(0, min(record.levelno // 10, 5))],
            "message": message,
            "id": owner and str(owner),
            "system": record.name.startswith("azure.functions"),
        }
        self._connection.send({"log": log})


def install(connection: Connection, wants_debug: bool) -> None:
    logging.root.addHandler(HostHandler(connection))
    logging.root.setLevel(logging.DEBUG if wants_debug or is_on("PYTHON_ENABLE_DEBUG_LOGGING") else logging.INFO)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(line_buffering=True, encoding="utf-8", errors="replace")


def is_on(variable: str) -> bool:
    return os.environ.get(variable, "").strip().lower() in ("1", "true", "t", "yes", "y")


def describe(error: BaseException) -> str:
    """The traceback, without the frames of the worker and of the import system."""
    report = traceback.TracebackException.from_exception(error)
    hidden = (_OWN_FOLDER, "<frozen importlib", os.path.join(os.path.dirname(os.__file__), "importlib"))
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(hidden)]
    return "".join(report.format()).rstrip()
