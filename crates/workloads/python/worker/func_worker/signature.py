"""Pairs a function's parameters with its bindings, by the rules of Azure's worker."""

from __future__ import annotations

import collections.abc
import inspect
import sys
import typing
from collections.abc import Callable
from typing import Any

from . import streaming
from .bindings import Generic, converter_for
from .wire import Json

RETURN = "$return"


class SignatureError(Exception):
    """Azure refuses the function too."""


class UnsupportedError(Exception):
    """Azure runs the function, and this worker or its host cannot."""


class Port:
    """One binding, with the converter that serves it."""

    def __init__(self, binding_type: str, annotation: Any, converter: Any) -> None:
        self.type = binding_type
        self.annotation = annotation
        self.converter = converter
        self.wants_trigger_data = _asks(converter, "has_trigger_support")


class Function:
    def __init__(self, call: Callable[..., Any], bindings: list[Json], directory: str) -> None:
        self.call = call
        self.directory = directory
        self.is_async = inspect.iscoroutinefunction(call)
        self.inputs: dict[str, Port] = {}
        self.outputs: dict[str, Port] = {}
        self.returns: Port | None = None
        self.is_streamed = streaming.is_on() and any(binding.get("type") == "httpTrigger" for binding in bindings)
        self.runs_extensions = False
        # The names of the inputs that take a client of an Azure SDK.
        self.sdk_inputs: list[str] = []
        # What runs here and does not load in Azure: each is a reason, then a sentence with the fix.
        self.objections: list[str] = []

        named = {binding.get("name", ""): binding for binding in bindings}
        parameters = set(inspect.signature(call).parameters)
        hints = typing.get_type_hints(call)
        self.takes_context = "context" in parameters and "context" not in named
        if self.takes_context:
            parameters.remove("context")
            self._check_context(hints.get("context"))
        unbound = sorted(parameters - named.keys())
        # The arguments that no binding fills, and that are the same in every call.
        self.clients = _clients_for(unbound, hints) if unbound else {}
        if unused := sorted(named.keys() - parameters - {RETURN}):
            raise SignatureError(f"it has no parameters for its bindings {unused}.")
        for name, binding in named.items():
            self._add(name, binding, hints.get("return" if name == RETURN else name))
        self.has_return_binding = self.returns is not None
        self.returns = self.returns or _implicit_return(bindings, hints.get("return"))

    def _check_context(self, annotation: Any) -> None:
        if getattr(annotation, "__name__", "Context") != "Context":
            raise SignatureError("its `context` parameter must be annotated `azure.functions.Context`.")
        if annotation is not None and not isinstance(annotation, type):
            self.objections.append(f"'context' is annotated {_show(annotation)}. Annotate it `func.Context`.")

    def _add(self, name: str, binding: Json, annotation: Any) -> None:
        binding_type, direction = binding.get("type", ""), str(binding.get("direction", "in")).lower()
        is_out_type = getattr(typing.get_origin(annotation) or annotation, "__name__", None) == "Out"
        if direction == "inout":
            raise SignatureError(f"the binding '{name}' is `inout`, which Python does not support.")
        if annotation is not None and is_out_type != (direction == "out" and name != RETURN):
            verb = "must not" if is_out_type else "must"
            raise SignatureError(f"the annotation of '{name}' {verb} be `azure.functions.Out[...]`.")
        if name == RETURN:
            if direction != "out":
                self.objections.append(f"the direction of `{RETURN}` is `{direction}`. Make it `out`.")
            self.returns = self._return_port(binding_type, annotation)
        elif direction == "out":
            self.outputs[name] = self._output_port(name, binding_type, annotation)
        else:
            self.inputs[name] = self._input_port(name, binding_type, annotation)

    def _input_port(self, name: str, binding_type: str, annotation: Any) -> Port:
        converter = _parameter_converter(binding_type, annotation)
        if annotation is None:
            return Port(binding_type, None, converter)
        if self.is_streamed and binding_type == "httpTrigger":
            _check_streamed(name, annotation, streaming.is_request_type(annotation))
        elif sdk_converter := _sdk_converter(binding_type, annotation):
            converter = sdk_converter
            self.sdk_inputs.append(name)
        elif not _fits(converter, "check_input_type_annotation", annotation):
            raise _misfit(name, binding_type, annotation)
        self._check_is_class(name, annotation)
        return Port(binding_type, annotation, converter)

    def _output_port(self, name: str, binding_type: str, out_annotation: Any) -> Port:
        annotation = next(iter(typing.get_args(out_annotation)), None)
        # An `Out[str]` for HTTP may still be set to a whole response.
        converter = _parameter_converter(
            binding_type, None if (binding_type, annotation) == ("http", str) else annotation
        )
        if annotation is not None:
            self._check_output(name, binding_type, annotation, converter)
        elif out_annotation is not None:
            self.objections.append(f"'{name}' is annotated with a bare `Out`. Give it a type, as in `Out[str]`.")
        return Port(binding_type, annotation, converter)

    def _return_port(self, binding_type: str, annotation: Any) -> Port:
        converter = converter_for(binding_type)
        is_plain = annotation in (str, bytes) and binding_type != "http"
        if is_plain and not _fits(converter, "check_output_type_annotation", annotation):
            self.objections.append(
                f"a `{binding_type}` binding does not take the return type {_show(annotation)}. "
                "Return that binding's own type, or use an `Out[str]` parameter."
            )
            converter = Generic
        elif annotation is not None:
            self._check_output(RETURN, binding_type, annotation, converter)
        return Port(binding_type, annotation, converter)

    def _check_output(self, name: str, binding_type: str, annotation: Any, converter: Any) -> None:
        subject = "its return value" if name == RETURN else f"'{name}'"
        if self.is_streamed and binding_type == "http":
            fits = streaming.is_response_type(annotation)
            _check_streamed(name, annotation, fits or annotation is type(None) or not isinstance(annotation, type))
            if not fits:
                self.objections.append(f"{subject} is annotated {_show(annotation)}. Annotate it `Response`.")
        elif not _fits(converter, "check_output_type_annotation", annotation):
            raise _misfit(name, binding_type, annotation)
        elif converter is Generic and not (isinstance(annotation, type) and issubclass(annotation, Generic.PLAIN)):
            self.objections.append(
                f"{subject} has the type {_show(annotation)}, which a `{binding_type}` binding does not take there. "
                f"Annotate it `{'str' if name == RETURN else 'Out[str]'}`; the value may still be a dict or a list."
            )
        else:
            self._check_is_class(name, annotation)

    def _check_is_class(self, name: str, annotation: Any) -> None:
        """Azure takes a class or, for a parameter, an alias from `typing` such as `List[str]`."""
        if isinstance(annotation, type):
            return
        if name == RETURN:
            self.objections.append(f"its return type, {_show(annotation)}, is not a class. Remove the annotation.")
            return
        refused_origins = (None, typing.Union, tuple, typing.ClassVar, collections.abc.Callable)
        if type(annotation).__module__ != "typing" or typing.get_origin(annotation) in refused_origins:
            self.objections.append(
                f"the type of '{name}', {_show(annotation)}, is not a class. "
                "Use a class or an alias such as `typing.List[str]`, or remove the annotation."
            )


def _parameter_converter(binding_type: str, annotation: Any) -> Any:
    converter = converter_for(binding_type)
    return Generic if annotation in (str, bytes) and not _asks(converter, "has_implicit_output") else converter


def _sdk_converter(binding_type: str, annotation: Any) -> Any:
    if streaming.EXTENSIONS_BASE not in sys.modules:
        return None
    from . import sdk_types

    return sdk_types.converter_for(binding_type, annotation)


def _implicit_return(bindings: list[Json], annotation: Any) -> Port | None:
    """Some triggers take the return value, and so does any binding that the SDK does not know."""
    types = [binding.get("type", "") for binding in bindings if binding.get("type") != "durableClient"]
    ports = [Port(name, annotation, converter_for(name)) for name in types]
    takers = [port for port in ports if _asks(port.converter, "has_implicit_output")]
    return min(takers, key=lambda port: port.converter is Generic, default=None)


def _check_streamed(name: str, annotation: Any, fits: bool) -> None:
    if not fits:
        raise SignatureError(
            f"the app uses HTTP streaming, so '{name}' needs a type of that extension, not {_show(annotation)}."
        )


def _misfit(name: str, binding_type: str, annotation: Any) -> SignatureError:
    from . import sdk_types

    advice = sdk_types.advice_for(annotation)
    return SignatureError(
        f"the annotation of '{name}', {_show(annotation)}, does not fit its `{binding_type}` binding.{advice}"
    )


def _clients_for(names: list[str], hints: Json) -> dict[str, Any]:
    from . import sdk_types

    if len(names) > 1 or not sdk_types.is_settlement_client(hints.get(names[0])):
        raise SignatureError(f"no binding is declared for its parameters {names}.")
    client = sdk_types.settlement_client()
    if client is None:
        raise UnsupportedError(
            f"'{names[0]}' settles messages. Run `func workload install messaging` and `func workload update host`."
        )
    return {names[0]: client}


def _show(annotation: Any) -> str:
    return "`None`" if annotation is type(None) else f"`{inspect.formatannotation(annotation)}`"


def _asks(converter: Any, question: str) -> bool:
    return bool(getattr(converter, question, bool)())


def _fits(converter: Any, check: str, annotation: Any) -> bool:
    try:
        return not hasattr(converter, check) or bool(getattr(converter, check)(annotation))
    except TypeError:
        return False
