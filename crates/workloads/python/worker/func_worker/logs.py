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

_connection: Connection
_said_about_azure: set[str] = set()


class HostHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        is_from_sdk = record.name.startswith("azure.functions")
        if is_from_sdk and record.levelno < logging.WARNING:
            return
        try:
            message = self.format(record)
        except Exception:
            self.handleError(record)
            return
        if _connection.is_inherited():
            print(message, file=sys.stderr)
            return
        owner = invocation_id.get() or getattr(thread_local_storage, "invocation_id", None)
        log = {
            "level": _LEVELS[max(0, min(record.levelno // 10, 5))],
            "message": message,
            "id": owner and str(owner),
            "system": is_from_sdk,
        }
        _connection.send({"log": log})


def install(connection: Connection, wants_debug: bool) -> None:
    global _connection
    _connection = connection
    logging.root.addHandler(HostHandler())
    logging.root.setLevel(logging.DEBUG if is_on("PYTHON_ENABLE_DEBUG_LOGGING") else logging.INFO)
    if wants_debug and logging.root.level > logging.DEBUG:
        say("debug", "As in Azure, `logging.debug` shows only with the setting PYTHON_ENABLE_DEBUG_LOGGING=1.")
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(line_buffering=True, encoding="utf-8", errors="replace")


def say(level: str, message: str) -> None:
    """A message of the worker's own."""
    _connection.send({"log": {"level": level, "message": message, "system": True}})


def warn_about_azure(message: str) -> None:
    """Says, once, that something which a call has just done would not work in Azure."""
    if message not in _said_about_azure:
        _said_about_azure.add(message)
        _connection.send({"log": {"level": "warning", "message": message, "system": True, "azure": True}})


def is_on(variable: str, default: bool = False) -> bool:
    return os.environ.get(variable, str(default)).strip().lower() in ("1", "true", "t", "yes", "y")


def describe(error: BaseException) -> str:
    """The traceback, without the frames of the worker and of the import system."""
    report = traceback.TracebackException.from_exception(error)
    hidden = (_OWN_FOLDER, "<frozen importlib", os.path.join(os.path.dirname(os.__file__), "importlib"))
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(hidden)]
    return "".join(report.format()).rstrip()
