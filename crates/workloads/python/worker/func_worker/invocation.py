"""One call of a function: its arguments, the call itself, and the result for the host."""

from __future__ import annotations

import asyncio
import contextlib
import contextvars
import sys
from typing import Any

from . import logs, streaming
from .bindings import from_datum, to_datum
from .context import Context, Out
from .pool import Pool
from .signature import RETURN, Function, Port
from .wire import Attachment, Connection, Json


class Invocation:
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
            self._succeed(await self._function.call(**self._arguments))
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
            returned = await (
                self._function.call(**self._arguments) if self._function.is_async else self._in_pool(pool)
            )
            response = self._succeed(returned)
            response = server.empty(204) if response is None else response
        except BaseException as error:
            self._fail(error)
            response = server.empty(500)
        if not exchange.response.done():
            exchange.response.set_result(response)

    async def _in_pool(self, pool: Pool) -> Any:
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()
        outcome = loop.create_future()

        def job() -> None:
            try:
                loop.call_soon_threadsafe(outcome.set_result, context.run(self._call_in_thread))
            except BaseException as error:
                loop.call_soon_threadsafe(outcome.set_exception, error)

        pool.submit(job)
        return await outcome

    def _call_in_thread(self) -> Any:
        logs.thread_local_storage.invocation_id = self._call["id"]
        return self._function.call(**self._arguments)

    def _begin(self) -> None:
        function, call, attachment = self._function, self._call, self._attachment
        logs.invocation_id.set(call["id"])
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
        outputs, response = [], None
        for name, port, value in values:
            if function.is_streamed and port.type == "http":
                response = value
            elif value is not None or (name == RETURN and port.type == "http"):
                try:
                    data = from_datum(port.converter.encode(value, expected_type=port.annotation), attachment)
                except NotImplementedError:
                    raise TypeError(
                        f"the `{port.type}` binding '{name}' cannot take a {type(value).__name__}"
                    ) from None
                if data is not None:
                    outputs.append([name, data])
        self._send({"id": self._call["id"], "outputs": outputs}, attachment)
        return response

    def _fail(self, error: BaseException) -> None:
        self._send({"id": self._call["id"], "error": logs.describe(error)}, Attachment())

    def _send(self, result: Json, attachment: Attachment) -> None:
        # If the app has closed or replaced stdout, the result still counts.
        with contextlib.suppress(OSError, ValueError, AttributeError):
            sys.stdout.flush()
        self._connection.send({"result": result}, attachment)
