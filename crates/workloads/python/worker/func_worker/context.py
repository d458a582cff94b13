"""The objects behind the SDK's abstract `Context` and `Out`."""

from __future__ import annotations

from typing import Any

from . import logs
from .wire import Json


class Out:
    def __init__(self) -> None:
        self._value: Any = None

    def set(self, val: Any) -> None:
        self._value = val

    def get(self) -> Any:
        return self._value


class TraceContext:
    def __init__(self, call: Json) -> None:
        self.trace_parent = self.Traceparent = call["traceParent"]
        self.trace_state = self.Tracestate = call.get("traceState", "")
        self.attributes: dict[str, str] = {}
        self.Attributes = self.attributes


class RpcException:
    def __init__(self, text: str) -> None:
        self.source = ""
        self.stack_trace = text
        self.message = text.rpartition("\n")[2]


class RetryContext:
    def __init__(self, retry: Json) -> None:
        self.retry_count: int = retry.get("count", 0)
        self.max_retry_count: int = retry.get("maxCount", 0)
        self.exception = self.rpc_exception = RpcException(retry.get("lastError") or "")


class Context:
    def __init__(self, call: Json, directory: str) -> None:
        self.invocation_id: str = call["id"]
        self.function_name: str = call["function"]
        self.function_directory = directory
        self.thread_local_storage = logs.thread_local_storage
        self.trace_context = TraceContext(call)
        self.retry_context = RetryContext(call.get("retry", {}))
