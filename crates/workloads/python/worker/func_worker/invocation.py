"""One call of a function: its arguments, the call itself, and the result for the host."""

from __future__ import annotations

import asyncio
import contextlib
import contextvars
import sys
from collections.abc import Callable
from typing import Any, ClassVar

from . import logs, streaming
from .bindings import Generic, from_datum, to_datum
from .context import Context, Out
from .pool import Pool
from .signature import RETURN, Function, Port
from .wire import Attachment, Connection, Json

DURABLE_STATE = "\n\n$OutOfProcData$:"


class UnfitValueError(TypeError):
    pass


class Invocation:
    # Puts the current task or thread into a call's trace, if the app uses OpenTelemetry.
    enter_trace: ClassVar[Callable[[Json], None] | None] = None

    def __init__(self, connection: Connection, function: Function, call: Json, attachment: bytes) -> None:
        self._connection = connection
        self._function = function
        self._call = call
        self._attachment = attachment
        self._arguments: dict[str, Any] = {}

    def run(self) -> None:
        """In a context of its own, so that a pool thread carries nothing from one call to the next."""
        contextvars.Context().run(self._run)

    def _run(self) -> None:
        try:
            self._begin()
            self._succeed(self._call_in_thread())
        except BaseException as error:
            self._fail(error)

    async def run_async(self) -> None:
        try:
            self._begin()
            self._succeed(await self._call_in_loop())
        except BaseException as error:
            self._fail(error)

    async def run_streamed(self, server: streaming.Server, pool: Pool) -> None:
        exchange = server.exchange(self._call["id"])
        try:
            name, trigger = next(iter(self._call["inputs"].items()))
            del self._call["inputs"][name]
            self._arguments[name] = await exchange.request
            server.set_route_values(self._arguments[name], trigger["request"]["params"])
            self._begin()
            returned = await (self._call_in_loop() if self._function.is_async else self._in_pool(pool))
            response = self._succeed(returned)
        except BaseException as error:
            self._fail(error)
            server.fail(exchange, error)
            return
        if response is None and returned is None:
            self._warn("returns nothing under HTTP streaming. Return a `Response(status_code=204)`.")
        if not exchange.response.done():
            exchange.response.set_result(
                server.empty(204 if returned is None else 200) if response is None else response
            )

    async def _in_pool(self, pool: Pool) -> Any:
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()
        outcome = loop.create_future()

        def job() -> None:
            try:
                loop.call_soon_threadsafe(outcome.set_result, context.run(self._call_in_thread))
            except StopIteration as error:
                # A future cannot hold this one.
                loop.call_soon_threadsafe(outcome.set_exception, RuntimeError(logs.describe(error)))
            except BaseException as error:
                loop.call_soon_threadsafe(outcome.set_exception, error)

        pool.submit(job)
        return await outcome

    def _call_in_thread(self) -> Any:
        logs.thread_local_storage.invocation_id = self._call["id"]
        if not self._function.runs_extensions:
            return self._function.call(**self._arguments)
        finish = self._start_extensions()
        return finish(self._function.call(**self._arguments))

    def _call_in_loop(self) -> Any:
        return (
            self._await_with_extensions() if self._function.runs_extensions else self._function.call(**self._arguments)
        )

    async def _await_with_extensions(self) -> Any:
        finish = self._start_extensions()
        return finish(await self._function.call(**self._arguments))

    def _start_extensions(self) -> Callable[[Any], Any]:
        from . import extensions

        function = self._function
        context = self._arguments["context"] if function.takes_context else Context(self._call, function.directory)
        return extensions.around_call(context, self._arguments)

    def _begin(self) -> None:
        function, call, attachment = self._function, self._call, self._attachment
        logs.invocation_id.set(call["id"])
        if Invocation.enter_trace:
            Invocation.enter_trace(call)
        trigger_data = {name: to_datum(data, attachment) for name, data in call["triggerData"].items()}
        for name, data in call["inputs"].items():
            port, datum = function.inputs[name], to_datum(data, attachment)
            try:
                metadata = trigger_data if port.wants_trigger_data else {}
                value = None if datum is None else port.converter.decode(datum, trigger_metadata=metadata)
            except NotImplementedError:
                raise TypeError(f"the `{port.type}` binding '{name}' cannot take the value it was given") from None
            self._arguments[name] = value
        for name in function.outputs:
            self._arguments[name] = Out()
        self._arguments.update(function.clients)
        if function.takes_context:
            self._arguments["context"] = Context(call, function.directory)

    def _succeed(self, returned: Any) -> Any:
        """Sends the result. A streamed function's response is handed back instead, to go through its server."""
        function, attachment = self._function, Attachment()
        values: list[tuple[str, Port, Any]] = [
            (name, port, self._arguments[name].get()) for name, port in function.outputs.items()
        ]
        if function.returns is not None:
            values.append((RETURN, function.returns, returned))
        elif returned is not None:
            raise TypeError(f"'{self._call['function']}' returned a value, but has no `{RETURN}` binding to take it")
        result: Json = {"id": self._call["id"], "outputs": []}
        response = None
        for name, port, value in values:
            if function.is_streamed and port.type == "http":
                response = value
            elif name == RETURN:
                result["returned"] = self._encode_returned(port, value, attachment)
            elif value is not None and (data := _encode(name, port, port.converter, value, attachment)):
                result["outputs"].append([name, data])
        self._send(result, attachment)
        return response

    def _encode_returned(self, port: Port, value: Any, attachment: Attachment) -> Json | None:
        if value is None and port.type != "http":
            if self._function.has_return_binding and not _takes_none(port):
                self._warn(f"returns None to its `{port.type}` binding. Use an `Out` parameter for an optional output.")
            return None
        try:
            return _encode(RETURN, port, port.converter, value, attachment)
        except UnfitValueError:
            if port.type == "http" or port.annotation not in (str, bytes):
                raise
        data = _encode(RETURN, port, Generic, value, attachment)
        kind = type(value).__name__
        self._warn(f"returns a value of type `{kind}` to its `{port.type}` binding. Use an `Out[str]` parameter.")
        return data

    def _warn(self, habit: str) -> None:
        logs.warn_about_azure(f"In Azure a call of '{self._call['function']}' fails when it {habit}")

    def _fail(self, error: BaseException) -> None:
        # A failed orchestrator wraps its error in one that holds its whole state, which is for the engine alone.
        message = _message(error)
        shown = error.__cause__ if DURABLE_STATE in message and error.__cause__ else error
        self._send({"id": self._call["id"], "error": logs.describe(shown), "message": message}, Attachment())

    def _send(self, result: Json, attachment: Attachment) -> None:
        # If the app has closed or replaced stdout, the result still counts.
        with contextlib.suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
        self._connection.send({"result": result}, attachment)


def _message(error: BaseException) -> str:
    with contextlib.suppress(Exception):
        if text := str(error):
            return text
    return type(error).__name__


def _encode(name: str, port: Port, converter: Any, value: Any, attachment: Attachment) -> Json | None:
    try:
        return from_datum(converter.encode(value, expected_type=port.annotation), attachment)
    except NotImplementedError:
        raise UnfitValueError(f"the `{port.type}` binding '{name}' cannot take a {type(value).__name__}") from None


def _takes_none(port: Port) -> bool:
    try:
        port.converter.encode(None, expected_type=port.annotation)
    except Exception:
        return port.converter is Generic
    return True
