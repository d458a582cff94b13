"""Pairs a function's parameters with its bindings, by the rules of Azure's worker."""

from __future__ import annotations

import inspect
import typing
from collections.abc import Callable
from typing import Any

from . import streaming
from .bindings import Generic, converter_for
from .wire import Json

RETURN = "$return"


class SignatureError(Exception):
    pass


class Port:
    """One binding, with the converter that serves it."""

    def __init__(self, binding: Json, annotation: Any) -> None:
        self.type: str = binding.get("type", "")
        self.annotation = annotation
        self.converter = converter_for(self.type)
        self.has_implicit_output = self.converter is Generic or _asks(self.converter, "has_implicit_output")
        if annotation in (str, bytes) and not self.has_implicit_output and self.type != "http":
            self.converter = Generic
        self.wants_trigger_data = _asks(self.converter, "has_trigger_support")


class Function:
    def __init__(self, call: Callable[..., Any], bindings: list[Json], directory: str, streams: bool) -> None:
        self.call = call
        self.directory = directory
        self.is_async = inspect.iscoroutinefunction(call)
        self.inputs: dict[str, Port] = {}
        self.outputs: dict[str, Port] = {}
        self.returns: Port | None = None
        self.is_streamed = streams and any(binding.get("type") == "httpTrigger" for binding in bindings)

        named = {binding.get("name", ""): binding for binding in bindings}
        parameters = set(inspect.signature(call).parameters)
        hints = typing.get_type_hints(call)
        self.takes_context = "context" in parameters and "context" not in named
        if self.takes_context:
            parameters.remove("context")
            if getattr(hints.get("context"), "__name__", "Context") != "Context":
                raise SignatureError("its `context` parameter must be annotated `azure.functions.Context`.")
        if unbound := sorted(parameters - named.keys()):
            raise SignatureError(f"no binding is declared for its parameters {unbound}.")
        if unused := sorted(named.keys() - parameters - {RETURN}):
            raise SignatureError(f"it has no parameters for its bindings {unused}.")
        for name, binding in named.items():
            self._add(name, binding, hints.get("return" if name == RETURN else name))
        self.returns = self.returns or next((port for port in self.inputs.values() if port.has_implicit_output), None)

    def _add(self, name: str, binding: Json, annotation: Any) -> None:
        direction = str(binding.get("direction", "in")).lower()
        is_out_type = getattr(typing.get_origin(annotation) or annotation, "__name__", None) == "Out"
        if direction == "inout":
            raise SignatureError(f"the binding '{name}' is `inout`, which Python does not support.")
        if annotation is not None and is_out_type != (direction == "out" and name != RETURN):
            verb = "must not" if is_out_type else "must"
            raise SignatureError(f"the annotation of '{name}' {verb} be `azure.functions.Out[...]`.")
        if is_out_type:
            annotation = next(iter(typing.get_args(annotation)), None)
        port = Port(binding, annotation)
        if annotation is not None and self.is_streamed and port.type in ("http", "httpTrigger"):
            if not streaming.accepts(annotation, direction == "out"):
                raise SignatureError(
                    f"the app uses HTTP streaming, so '{name}' needs a type of that extension, not {annotation!r}."
                )
        elif annotation is not None:
            check = "check_output_type_annotation" if direction == "out" else "check_input_type_annotation"
            if not _fits(getattr(port.converter, check, None), annotation):
                raise SignatureError(
                    f"the annotation of '{name}', {annotation!r}, does not fit its `{port.type}` binding."
                )
        if name == RETURN:
            self.returns = port
        else:
            (self.outputs if direction == "out" else self.inputs)[name] = port


def _asks(converter: Any, question: str) -> bool:
    return bool(getattr(converter, question, bool)())


def _fits(check: Callable[[Any], bool] | None, annotation: Any) -> bool:
    try:
        return check is None or check(annotation)
    except TypeError:
        return False
