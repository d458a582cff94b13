"""HTTP streaming. The extension's server gets the request, the wire gets the invocation, and they are paired here."""

from __future__ import annotations

import asyncio
import importlib
import socket
import sys
from typing import Any

_BASE = "azurefunctions.extensions.base"


def is_on() -> bool:
    checker = getattr(sys.modules.get(_BASE), "HttpV2FeatureChecker", None)
    return checker is not None and bool(checker.http_v2_enabled())


def accepts(annotation: Any, is_response: bool) -> bool:
    """Whether the extension can serve an HTTP binding with this annotation."""
    base = sys.modules[_BASE]
    if is_response and (annotation is type(None) or not isinstance(annotation, type)):
        return True
    return bool((base.ResponseTrackerMeta if is_response else base.RequestTrackerMeta).check_type(annotation))


class Exchange:
    def __init__(self) -> None:
        self.request: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self.response: asyncio.Future[Any] = asyncio.get_running_loop().create_future()


class Server:
    def __init__(self) -> None:
        self._base: Any = sys.modules[_BASE]
        self._extension: Any = importlib.import_module(self._base.ModuleTrackerMeta.get_module())
        self._exchanges: dict[str, Exchange] = {}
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
                return await exchange.response
            finally:
                del self._exchanges[invocation]

        # The framework decides what to pass from the annotation.
        handle.__annotations__ = {"request": self._base.RequestTrackerMeta.get_request_type()}
        app = self._extension.WebApp()
        app.route(handle)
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

    def set_route_values(self, request: Any, values: dict[str, str]) -> None:
        self._base.RequestTrackerMeta.get_synchronizer().sync_route_params(request, values)

    def empty(self, status: int) -> Any:
        return self._base.ResponseTrackerMeta.get_standard_response_type()(status_code=status)
