"""Write a workload for func in Python 3.9 or later. This file is the whole SDK: copy it beside your code.

    workload = Workload("ruby")

    @workload.detector(markers=["Gemfile"])
    def detect(context: Context, request: Params) -> Params:
        return {"confidence": "yes" if Path(request["directory"], "app.rb").exists() else "no"}

    @workload.command("gems", "List the app's gems")
    def gems(context: Context, request: Params) -> None:
        context.run(["bundle", "list"])

    workload.serve()

Requests and results are dicts with the keys of func's protocol. Each request runs on its own thread. Whatever you
or your children print goes to the workload's log. Raise `UserError` for what the user can fix.
"""

from __future__ import annotations

import base64
import contextlib
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Callable, Literal, Union

if TYPE_CHECKING:
    from concurrent.futures import Future

Params = dict[str, Any]
Handler = Callable[["Context", Params], Any]
Decorator = Callable[[Handler], Handler]
# Text, bytes, or a value as the protocol writes it, such as `to_value` makes.
Value = Union[str, bytes, Params]
Level = Literal["trace", "debug", "information", "warning", "error", "critical"]

_MAX_FRAME_BYTES = 32 << 20
# The CLI kills a workload two seconds after asking it to stop.
_CLEAN_UP_SECONDS = 1.5


class UserError(Exception):
    """Shown as `[name] error: <message>`, with no traceback."""

    def __init__(self, message: str, hint: str | None = None, exit_code: int | None = None) -> None:
        super().__init__(message)
        self.hint = hint
        self.exit_code = exit_code


class Cancelled(Exception):
    """The user no longer wants the request's result."""


def option(
    name: str, description: str, type: Literal["flag", "string", "integer", "choice"] = "string", **more: Any
) -> Params:
    """An option. `more` may hold `short`, `choices`, `default`, `required`, `multiple` and `positional`."""
    return {"name": name, "description": description, "type": type, **more}


def plan(files: dict[str, str | bytes], notes: Sequence[str] = (), update: Sequence[str] = ()) -> Params:
    """Files for the CLI to write. Those named in `update` replace a file that you have read."""

    def planned(path: str, content: str | bytes) -> Params:
        body = (
            {"content": content} if isinstance(content, str) else {"contentBase64": base64.b64encode(content).decode()}
        )
        return {"path": path, "action": "update" if path in update else "create", **body}

    return {"files": [planned(path, content) for path, content in files.items()], "notes": list(notes)}


def to_value(content: object) -> Params:
    """A binding's value as the protocol writes it: text and bytes as they are, and anything else as JSON."""
    if isinstance(content, (bytes, bytearray)):
        return {"bytesBase64": base64.b64encode(content).decode()}
    return {"string": content} if isinstance(content, str) else {"json": json.dumps(content, allow_nan=False)}


def from_value(value: Params) -> Any:
    """The text, bytes, parsed JSON or list in a binding's value."""
    if "bytesBase64" in value:
        return base64.b64decode(value["bytesBase64"])
    if "list" in value:
        return [from_value(item) for item in value["list"]]
    return json.loads(value["json"]) if "json" in value else value.get("string", value)


class Context:
    """A handler's line to the CLI."""

    def __init__(self, send: Callable[[Params], None], session: Params, calls: _Calls | None = None) -> None:
        self._send = send
        self._calls = calls or _Calls(send)
        self.session = session
        self.data_directory = Path(session.get("dataDirectory", "."))
        self.cancelled = threading.Event()

    def notify(self, method: str, params: Params) -> None:
        self._send({"method": method, "params": params})

    def log(self, message: str, level: Level = "information") -> None:
        self.notify("log", {"level": level, "message": message})

    def progress(self, message: str, done: int | None = None, total: int | None = None) -> None:
        self.notify("progress", {"message": message, "done": done, "total": total})

    def println(self, line: object) -> None:
        """Writes one line of data to the CLI's stdout."""
        self.output(f"{line}\n")

    def output(self, text: str, stream: Literal["stdout", "stderr"] = "stdout") -> None:
        self.notify("output", {"stream": stream, "text": text})

    def host_events(self, *events: Params) -> None:
        self.notify("host/event", {"events": events})

    def invoke(
        self, function: str, value: Value | None = None, trigger_data: dict[str, Value] | None = None, **more: str
    ) -> Params:
        """Runs a function that has one of your triggers, from any thread, and waits until it has ended.

        The answer has `succeeded`, and may have `returned`, `error` and `interrupted`, which means that the work
        should come again. A call that is refused, as one over 32 MiB is, raises `UserError`. `more` may hold `reason`,
        `traceParent` and `traceState`.
        """
        return self.start_invoke(function, value, trigger_data, **more).result()

    async def invoke_async(
        self, function: str, value: Value | None = None, trigger_data: dict[str, Value] | None = None, **more: str
    ) -> Params:
        """`invoke`, for asyncio."""
        import asyncio

        return await asyncio.wrap_future(self.start_invoke(function, value, trigger_data, **more))

    def start_invoke(
        self, function: str, value: Value | None = None, trigger_data: dict[str, Value] | None = None, **more: str
    ) -> Future[Params]:
        """`invoke` without the wait, for many calls at once. A callback on the future must not block."""

        def written(given: Value | None) -> Params | None:
            return given if given is None or isinstance(given, dict) else to_value(given)

        data = {name: written(given) for name, given in (trigger_data or {}).items()}
        return self._calls.start({"function": function, "value": written(value), "triggerData": data, **more})

    def check_cancelled(self) -> None:
        if self.cancelled.is_set():
            raise Cancelled

    def run(self, command: Sequence[str], cwd: str | Path | None = None) -> None:
        """Runs a program, showing its output. Failure is a `UserError`, and cancellation kills it."""
        program = shutil.which(command[0])
        if program is None:
            raise UserError(f"`{command[0]}` was not found", "Install it, and make sure that it is on PATH")
        child = subprocess.Popen([program, *command[1:]], cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)

        def relay() -> None:
            for line in child.stdout or ():
                self.output(line.decode(errors="replace"), "stderr")

        relaying = threading.Thread(target=relay, daemon=True)
        relaying.start()
        while child.poll() is None:
            if self.cancelled.wait(0.01):
                child.kill()
                raise Cancelled
        # A server that the program left behind may hold the pipe open for ever.
        relaying.join(1)
        if child.returncode != 0:
            raise UserError(f"`{command[0]}` failed (exit status: {child.returncode})")


class Workload:
    """Declare each capability on the function that serves it, then call `serve`."""

    def __init__(self, name: str, display_name: str | None = None, description: str | None = None) -> None:
        self._capabilities: Params = {}
        self._handshake = {"protocolVersion": 1, "name": name, "displayName": display_name, "description": description}
        self._handlers: dict[str, Handler] = {}
        self._commands: dict[str, Handler] = {}

    def initializer(self, stacks: Sequence[Params], options: Sequence[Params] = ()) -> Decorator:
        """Serves `func init`; return a `plan`."""
        return self._declare("project/init", "initializer", stacks=stacks, options=options)

    def detector(self, markers: Sequence[str] = (), worker_runtimes: Sequence[str] = ()) -> Decorator:
        """Says whether a directory is one of your projects; return `{"confidence": "yes" | "no" | "maybe"}`."""
        return self._declare("project/detect", "detector", markers=markers, workerRuntimes=worker_runtimes)

    def templates(self, templates: Sequence[Params] | Handler, stacks: Sequence[str] = ()) -> Decorator:
        """Serves `func new`; return a `plan`. `templates` is their list, or a handler that returns it."""
        self._handlers["templates/list"] = lambda *call: {
            "templates": templates(*call) if callable(templates) else templates
        }
        return self._declare("templates/create", "templates", stacks=stacks)

    def pack(self, stacks: Sequence[str] = (), options: Sequence[Params] = ()) -> Decorator:
        """Serves `func pack`; return `{"folder": path}` for the CLI to zip, or `{"artifact": path}`."""
        return self._declare("pack/run", "pack", stacks=stacks, options=options)

    def worker(self, stacks: Sequence[str] = (), options: Sequence[Params] = ()) -> Decorator:
        """Builds the app for `func start`, which gains `options`; return `{"workerRuntime": …, "scriptRoot": …}`."""
        if options:
            self._capabilities["workerOptions"] = options
        return self._declare("worker/prepare", "worker", stacks=stacks)

    def bindings(
        self,
        triggers: Sequence[str] = (),
        inputs: Sequence[str] = (),
        outputs: Sequence[str] = (),
        webhooks: Sequence[str] = (),
    ) -> Decorator:
        """Adds binding types to the host. The handler gets the functions that use them, again after each reload.

        Keep its context, and `invoke` on it from your own threads until `context.cancelled` is set: by the next load,
        or by the end. Return nothing, or `errors`, `notes`, `warnings` and `webhookPort`.
        """
        types = {"triggers": triggers, "inputs": inputs, "outputs": outputs, "webhooks": webhooks}
        return self._declare("bindings/load", "bindings", **types)

    def binding_read(self) -> Decorator:
        """Serves the `inputs`; return `{"value": to_value(...)}`, or nothing when there is none."""
        return self._declare("binding/read", "bindings")

    def binding_write(self) -> Decorator:
        """Serves the `outputs`; return once `request["value"]` is stored."""
        return self._declare("binding/write", "bindings")

    def service_call(self, services: Sequence[str]) -> Decorator:
        """Answers the app's calls of these gRPC services; return `messageBase64`, or `status` and `detail`."""
        return self._declare("service/call", "bindings", services=services)

    def manual_trigger(self) -> Decorator:
        """Says what the data of `func invoke` means to your triggers; return `value`, and any `triggerData`."""
        return self._declare("trigger/manual", "bindings", manualRuns=True)

    def binding_view(self, name: str) -> Decorator:
        """Adds a view to the dashboard; return the `parts` of the page that `request.get("page")` names."""
        return self._declare("bindings/view", "bindings", view=name)

    def host_launcher(
        self, worker_runtimes: Sequence[str] = (), worker_protocols: Sequence[str] = (), options: Sequence[Params] = ()
    ) -> Decorator:
        """Runs the app until `context.cancelled` is set; return an exit code, or nothing for 0."""
        return self._declare(
            "host/run",
            "hostLauncher",
            workerRuntimes=worker_runtimes,
            workerProtocols=worker_protocols,
            options=options,
        )

    def host_reload(self) -> Decorator:
        return self._declare("host/reload", "hostLauncher", reload=True)

    def host_index(self) -> Decorator:
        return self._declare("host/index", "hostLauncher", index=True)

    def command(self, name: str, description: str, options: Sequence[Params] = (), **more: Any) -> Decorator:
        """Adds `func <name>`; return an exit code, or nothing for 0. `more` may hold `aliases` and `subcommands`."""
        self._capabilities.setdefault("commands", []).append(
            {"name": name, "description": description, "options": options, **more}
        )
        self._handlers["command/run"] = lambda context, request: self._commands[request["command"][0]](context, request)
        return lambda handler: self._commands.setdefault(name, handler)

    def _declare(self, method: str, capability: str, **fields: Any) -> Decorator:
        self._capabilities.setdefault(capability, {}).update(fields)
        return lambda handler: self._handlers.setdefault(method, handler)

    def serve(self) -> None:
        """Answers the CLI until it says to stop or goes away, then exits."""
        by_hand = (
            f"This is the func workload `{self._handshake['name']}`. Try it with `func workload link <its folder>`."
        )
        if sys.stdin.isatty():
            sys.exit(by_hand)
        server = _Server(self._handlers, {**self._handshake, "capabilities": self._capabilities})
        server.serve()
        if server.session is None:
            sys.exit(by_hand)
        sys.stdout.flush()
        # The CLI starts each workload in a group of its own, which its children share.
        if hasattr(os, "killpg") and os.getpgrp() == os.getpid():
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            os.killpg(0, signal.SIGTERM)
        os._exit(0)


class _Calls:
    """The calls of functions that have no answer yet."""

    def __init__(self, send: Callable[[Params], None]) -> None:
        self._send = send
        self._ids = itertools.count(1)
        self._waiting: dict[object, Future[Params]] = {}
        self._has_ended = False

    def start(self, params: Params) -> Future[Params]:
        # Imported late, since it would slow the start of every workload that has no trigger.
        from concurrent.futures import Future

        future: Future[Params] = Future()
        future.set_running_or_notify_cancel()
        call_id = next(self._ids)
        self._waiting[call_id] = future
        try:
            if self._has_ended:
                self._interrupt(call_id)
            else:
                self._send({"id": call_id, "method": "function/invoke", "params": params})
        except BaseException:
            self._waiting.pop(call_id, None)
            raise
        return future

    def answer(self, message: Params) -> None:
        future = self._waiting.pop(message["id"], None)
        if future and message.get("error"):
            future.set_exception(UserError(message["error"]["message"]))
        elif future:
            future.set_result(message["result"])

    def end(self) -> None:
        self._has_ended = True
        for call_id in list(self._waiting):
            self._interrupt(call_id)

    def _interrupt(self, call_id: object) -> None:
        self.answer({"id": call_id, "result": {"succeeded": False, "interrupted": True}})


class _Server:
    def __init__(self, handlers: dict[str, Handler], handshake: Params) -> None:
        self.session: Params | None = None
        self._handlers = handlers
        self._handshake = handshake
        self._running: dict[str, Context] = {}
        self._sending = threading.Lock()
        self._calls = _Calls(self._send)
        # That of the last `bindings/load`, which outlasts its answer.
        self._loaded = threading.Event()
        # From here on, stdout is the log and stdin is empty, for children too.
        self._input, self._output = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        sys.stdout.flush()
        sys.stdout = sys.stderr

    def serve(self) -> None:
        while (frame := _read_frame(self._input)) is not None:
            try:
                message = dict(json.loads(frame))
            except (ValueError, TypeError) as error:
                self._send({"id": None, "error": {"code": -32700, "message": str(error)}})
                continue
            if message.get("method") == "shutdown":
                self._cancel_all()
                return self._send({"id": message.get("id"), "result": None})
            self._dispatch(message)
        return self._cancel_all()

    def _dispatch(self, message: Params) -> None:
        method, params = message.get("method"), message.get("params") or {}
        if method == "$/cancelRequest" and (context := self._running.get(repr(params.get("id")))):
            context.cancelled.set()
        if "id" not in message:
            return
        if method is None:
            self._calls.answer(message)
        elif method == "initialize":
            self.session = params
            self._send({"id": message["id"], "result": self._handshake})
        elif method not in self._handlers:
            self._send({"id": message["id"], "error": {"code": -32601, "message": f"no method `{method}`"}})
        else:
            context = self._running[repr(message["id"])] = Context(self._send, self.session or {}, self._calls)
            if method == "bindings/load":
                self._loaded.set()
                self._loaded = context.cancelled
            threading.Thread(target=self._answer, args=(message["id"], method, context, params), daemon=True).start()

    def _answer(self, request_id: object, method: str, context: Context, params: Params) -> None:
        try:
            result = self._handlers[method](context, params)
            if method in ("command/run", "host/run") and not isinstance(result, dict):
                result = {"exitCode": result or 0}
            elif method in ("bindings/load", "binding/read"):
                result = result or {}
            self._send({"id": request_id, "result": result})
        except BaseException as error:
            self._send({"id": request_id, "error": _error_object(error)})
        finally:
            self._running.pop(repr(request_id), None)

    def _cancel_all(self) -> None:
        self._loaded.set()
        self._calls.end()
        for context in list(self._running.values()):
            context.cancelled.set()
        deadline = time.monotonic() + _CLEAN_UP_SECONDS
        while self._running and time.monotonic() < deadline:
            time.sleep(0.002)

    def _send(self, message: Params) -> None:
        body = json.dumps({"jsonrpc": "2.0", **message}, ensure_ascii=False, default=os.fspath).encode(errors="replace")
        if len(body) > _MAX_FRAME_BYTES:
            raise UserError(f"a message of {len(body)} bytes is larger than the 32 MiB that one may be")
        with self._sending, contextlib.suppress(BrokenPipeError):
            self._output.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
            self._output.flush()


def _read_frame(stream: BinaryIO) -> bytes | None:
    length = None
    while line := stream.readline(8192):
        name, _, value = line.partition(b":")
        if name.lower() == b"content-length" and value.strip().isdigit():
            length = int(value)
        elif length is not None and not line.strip():
            return stream.read(length) if length <= _MAX_FRAME_BYTES else None
    return None


def _error_object(error: BaseException) -> Params:
    if isinstance(error, UserError):
        return {"code": -32010, "message": str(error), "data": {"hint": error.hint, "exitCode": error.exit_code}}
    if isinstance(error, OSError):
        return {"code": -32010, "message": str(error)}
    if isinstance(error, Cancelled):
        return {"code": -32800, "message": "cancelled"}
    traceback.print_exc()
    return {"code": -32603, "message": f"{type(error).__name__}: {error}"}
