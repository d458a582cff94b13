"""SDK-type bindings: the host names a resource, and an extension package makes an Azure SDK's client for it."""

from __future__ import annotations

import os
import sys
import typing
from typing import Any

from .streaming import EXTENSIONS_BASE
from .wire import Json

_LENGTH_FLAG = "--functions-grpc-max-message-length"
# From an Azure SDK's package to the last word in the name of its extension.
_EXTENSIONS = {
    "azure.storage.blob": "blob",
    "azure.servicebus": "servicebus",
    "azure.eventhub": "eventhub",
    "azure.cosmos": "cosmosdb",
}


class Converter:
    """An extension's converter, which must be told the annotation, in the shape of the SDK's."""

    def __init__(self, inner: Any, annotation: Any) -> None:
        self._inner = inner
        self._annotation = annotation
        self.has_trigger_support = inner.has_trigger_support

    def decode(self, datum: Any, *, trigger_metadata: Json) -> Any:
        return self._inner.decode(datum, trigger_metadata=trigger_metadata, pytype=self._annotation)


def converter_for(binding_type: str, annotation: Any) -> Converter | None:
    inner = _registry().get(binding_type)
    try:
        fits = inner and _registry().check_supported_type(annotation) and inner.check_input_type_annotation(annotation)
    except TypeError:
        return None
    return Converter(inner, annotation) if fits else None


def is_settlement_client(annotation: Any) -> bool:
    check = getattr(_registry(), "check_supported_grpc_client_type", None)
    return check is not None and bool(check(annotation))


def settlement_client() -> Any:
    """It reads the host's gRPC address from the arguments of Azure's worker. Without that address there is none."""
    port = os.environ.get("FUNC_WORKER_GRPC_PORT")
    if port is None:
        return None
    if _LENGTH_FLAG not in sys.argv:
        sys.argv += ["--host", "127.0.0.1", "--port", port, _LENGTH_FLAG, str(2**31 - 1)]
    return _registry().get("serviceBusClient").get_client()


def advice_for(annotation: Any) -> str:
    """A sentence for an annotation that is an Azure SDK's own class, where its extension's is needed."""
    for part in (annotation, *typing.get_args(annotation)):
        for package, extension in _EXTENSIONS.items():
            if f"{getattr(part, '__module__', '')}.".startswith(f"{package}."):
                return (
                    f" Import the type from `azurefunctions.extensions.bindings.{extension}`, not from `{package}`,"
                    f" and list `azurefunctions-extensions-bindings-{extension}` in requirements.txt."
                )
    return ""


def _registry() -> Any:
    base = sys.modules.get(EXTENSIONS_BASE)
    return base and base.get_binding_registry()
