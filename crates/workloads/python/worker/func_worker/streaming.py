"""HTTP streaming. The extension's server gets the request, the wire gets the invocation, and they are paired here."""

from __future__ import annotations

import asyncio
import importlib
import logging
import socket
import sys
from typing import Any

EXTENSIONS_BASE = "azurefunctions.extensions.base"


def is_on() -> bool:
    checker = getattr(sys.modules.get(EXTENSIONS_BASE), "HttpV2FeatureChecker", None)
    return checker is not None and bool(checker.http_v2_enabled())


def is_request_type(annotation: Any) -> bool:
    return bool(sys.modules[EXTENSIONS_BASE].RequestTrackerMeta.check_type(annotation))


def is_response_type(annotation: Any) -> bool:
    return isinstance(annotation, type) and bool(
        sys.modules[EXTENSIONS_BASE].ResponseTrackerMeta.check_type(annotation)
    )


class Exchange:
    def __init__(self) -> None:
        self.request: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.response: asyncio.Future[Any] = asyncio.get_running_loop().create_future()


class Server:
    def __init__(self) -> None:
        self._base: Any = sys.modules[EXTENSIONS_BASE]
        self._extension: Any = importlib.import_module(self._base.ModuleTrackerMeta.get_module())
        self._exchanges: dict[str, Exchange] = {}
        self._answerable: tuple[type[BaseException], ...] = ()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]

    async def start(self) -> None:
        async def handle(request: Any) -> Any:
            invocation = request.headers.get("x-ms-invocation-id")
            if invocation is None:
                return self.empty(400)
            exchange = self.exchange(invocation)
            exchange.request.set_result(request)
            try:
                # An exception that is set on it is raised here, for the framework to answer.
                return await exchange.response
            finally:
                del self._exchanges[invocation]

        # The framework decides what to pass from the annotation.
        handle.__annotations__ = {"request": self._base.RequestTrackerMeta.get_request_type()}
        app = self._extension.WebApp()
        app.route(handle)
        handlers = getattr(app.get_app(), "exception_handlers", ())
        self._answerable = tuple(kind for kind in handlers if isinstance(kind, type))
        # The server's chatter names a port that is of no use to the user, and repeats each request.
        for name in ("uvicorn.error", "uvicorn.access"):
            logging.getLogger(name).addFilter(lambda record: record.levelno >= logging.WARNING)
        self._serving = asyncio.ensure_future(self._extension.WebServer("127.0.0.1", self.port, app).serve())
        while not self._serving.done():
            try:
                (await asyncio.open_connection("127.0.0.1", self.port))[1].close()
                return
            except OSError:
                await asyncio.sleep(0.002)
        self._serving.result()

    def exchange(self, invocation: str) -> Exchange:
        return self._exchanges.get(invocation) or self._exchanges.setdefault(invocation, Exchange())

    def fail(self, exchange: Exchange, error: BaseException | None) -> None:
        """The framework answers the errors that it knows, such as `HTTPException`."""
        if exchange.response.done():
            return
        if isinstance(error, self._answerable):
            exchange.response.set_exception(error)
        else:
            exchange.response.set_result(self.empty(500))

    def set_route_values(self, request: Any, values: dict[str, str]) -> None:
        self._base.RequestTrackerMeta.get_synchronizer().sync_route_params(request, values)

    def empty(self, status: int) -> Any:
        return self._base.ResponseTrackerMeta.get_standard_response_type()(status_code=status)
