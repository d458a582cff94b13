"""The worker's life: load the app, then hand each invocation to the event loop or to a thread."""

from __future__ import annotations

import asyncio
import gc
import importlib.util
import os
import signal
import sys
import threading
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

from . import logs, streaming
from .pool import Pool
from .wire import Connection, Json

if TYPE_CHECKING:
    from .loading import App


def main() -> None:
    own_folder = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    sys.path[:] = sys.argv[1:] + [path for path in sys.path if os.path.realpath(path) != os.path.realpath(own_folder)]
    del sys.argv[1:]
    connection = Connection()
    if first := connection.receive():
        is_spare = "preload" in first[0]
        start = first[0]["preload" if is_spare else "start"]
        if is_spare:
            connection.hold()
        loop = asyncio.new_event_loop()
        asyncio.set_event_loop(loop)
        logs.install(connection, start["debugLogs"])
        loop.run_until_complete(_serve(connection, start, is_spare))


async def _serve(connection: Connection, start: Json, is_spare: bool) -> None:
    enter_trace = _start_tracing()
    if is_spare:
        from . import spare

        start = spare.wait(connection, start)
    # As in Azure, the app is imported while the loop that its coroutines will use is running.
    app = _load(connection, start)
    if app is None:
        return
    server = streaming.Server() if streaming.is_on() else None
    if server:
        await server.start()
    gc.freeze()
    gc.enable()
    loop, stopped = asyncio.get_running_loop(), asyncio.Event()
    signal.signal(signal.SIGTERM, lambda *_: loop.call_soon_threadsafe(stopped.set))
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=_stop_as_usual)
    loaded = {
        "functions": app.declarations,
        "fromCode": app.is_from_code,
        "httpPort": server and server.port,
        "warnings": app.warnings,
        "sdkTypes": True,
    }
    connection.send({"loaded": loaded})

    def read() -> None:
        _dispatch(connection, app, server, loop, enter_trace)
        loop.call_soon_threadsafe(stopped.set)

    threading.Thread(target=read, daemon=True).start()
    if sys.dont_write_bytecode:
        _cache_own_bytecode()
    await stopped.wait()


def _cache_own_bytecode() -> None:
    """PYTHONDONTWRITEBYTECODE is meant for the app's folders. Compiling the worker would slow every start."""
    folder = os.path.dirname(__file__)
    # Files are compiled in the order of their names, so this one is the last.
    last = importlib.util.cache_from_source(os.path.join(folder, "wire.py"))
    if not os.path.exists(last) and os.access(folder, os.W_OK):
        import compileall

        compileall.compile_dir(folder, quiet=2)


def _start_tracing() -> Callable[[Json], None] | None:
    with_azure_monitor = logs.is_on("PYTHON_APPLICATIONINSIGHTS_ENABLE_TELEMETRY")
    if not with_azure_monitor and not logs.is_on("PYTHON_ENABLE_OPENTELEMETRY"):
        return None
    from . import tracing

    return tracing.start(with_azure_monitor)


def _stop_as_usual() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _load(connection: Connection, start: Json) -> App | None:
    try:
        from .loading import App, AppError

        try:
            return App(start)
        except AppError as error:
            failure = {"error": str(error)}
    except ModuleNotFoundError as error:
        is_project = os.path.exists("pyproject.toml") and not os.path.exists("requirements.txt")
        packages = "pyproject.toml" if is_project else "requirements.txt"
        hint = f"If `{error.name}` comes from a package, list that in {packages}"
        failure = {"error": f"the app does not load:\n{logs.describe(error)}", "hint": hint}
    except BaseException as error:
        failure = {"error": f"the app does not load:\n{logs.describe(error)}"}
    connection.send({"failed": failure})
    return None


def _dispatch(
    connection: Connection,
    app: App,
    server: streaming.Server | None,
    loop: asyncio.AbstractEventLoop,
    enter_trace: Callable[[Json], None] | None,
) -> None:
    from .invocation import Invocation

    Invocation.enter_trace = enter_trace
    pool = Pool()
    # The loop holds tasks only weakly.
    tasks: set[asyncio.Task[None]] = set()

    def start_task(work: Coroutine[Any, Any, None]) -> None:
        task = loop.create_task(work)
        tasks.add(task)
        task.add_done_callback(tasks.discard)

    def refuse_streamed(server: streaming.Server, invocation_id: str) -> None:
        server.fail(server.exchange(invocation_id), None)

    while received := connection.receive():
        call = received[0].get("invoke")
        if call is None:
            continue
        function = app.functions.get(call["function"])
        if function is None:
            connection.send({"result": {"id": call["id"], "error": "The function is not loaded."}})
            if server and any(data and "request" in data for data in call["inputs"].values()):
                loop.call_soon_threadsafe(refuse_streamed, server, call["id"])
            continue
        invocation = Invocation(connection, function, call, received[1])
        if server and function.is_streamed:
            loop.call_soon_threadsafe(start_task, invocation.run_streamed(server, pool))
        elif function.is_async:
            loop.call_soon_threadsafe(start_task, invocation.run_async())
        else:
            pool.submit(invocation.run)
