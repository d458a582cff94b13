"""Between the wire's data and the values of the SDK's converters."""

from __future__ import annotations

import json
from datetime import datetime
from email.utils import parsedate_to_datetime
from http.cookies import Morsel
from types import SimpleNamespace
from typing import Any

import azure.functions
from azure.functions.meta import Datum

from . import logs
from .wire import Attachment, Json


class Generic:
    """Serves binding types that the SDK has no converter for, and parameters annotated `str` or `bytes`."""

    PLAIN = (str, bytes, bytearray)

    @staticmethod
    def check_input_type_annotation(annotation: Any) -> bool:
        return issubclass(annotation, (str, bytes))

    @staticmethod
    def check_output_type_annotation(annotation: Any) -> bool:
        return True

    @staticmethod
    def has_trigger_support() -> bool:
        return False

    @staticmethod
    def has_implicit_output() -> bool:
        return True

    @staticmethod
    def decode(datum: Datum, *, trigger_metadata: Json) -> Any:
        if datum.type not in ("collection_string", "collection_bytes"):
            return datum.value
        logs.warn_about_azure(
            "In Azure a call fails when a batch goes to a generic binding, or to a parameter annotated `str` or "
            "`bytes`. Use the binding's own type in a `typing.List`, or take one item at a time."
        )
        return datum.python_value

    @staticmethod
    def encode(value: Any, *, expected_type: Any) -> Datum:
        if isinstance(value, (dict, list, bool)):
            return Datum(json.dumps(value), "json")
        for kind, name in ((str, "string"), (bytes, "bytes"), (bytearray, "bytes"), (int, "int"), (float, "double")):
            if isinstance(value, kind):
                return Datum(value, name)
        raise NotImplementedError


def converter_for(binding_type: str) -> Any:
    return azure.functions.get_binding_registry().get(binding_type) or Generic


def to_datum(data: Json | None, attachment: bytes) -> Datum | None:
    if data is None:
        return None
    ((kind, value),) = data.items()
    if kind == "bytes":
        return Datum(attachment[value[0] : value[0] + value[1]], kind)
    if kind == "model":
        return Datum(_model(value, attachment), "model_binding_data")
    if kind == "list":
        return _batch(value, attachment)
    if kind != "request":
        return Datum(value, kind)
    start, length = value["body"]
    request = {
        "method": Datum(value["method"], "string"),
        "url": Datum(value["url"], "string"),
        "headers": {name: Datum(text, "string") for name, text in value["headers"].items()},
        # Azure drops query keys whose value is empty.
        "query": {name: Datum(text, "string") for name, text in value["query"].items() if text},
        "params": {name: Datum(text, "string") for name, text in value["params"].items()},
        "body": Datum(attachment[start : start + length], "bytes"),
    }
    return Datum(request, "http")


def _model(model: Json, attachment: bytes) -> SimpleNamespace:
    start, length = model["content"]
    content = attachment[start : start + length]
    return SimpleNamespace(
        version=model["version"], source=model["source"], content_type=model["contentType"], content=content
    )


def _batch(items: list[Json], attachment: bytes) -> Datum:
    """A collection keeps its items in an attribute named for their type. JSON has none, and becomes an array."""
    data = [datum for item in items if (datum := to_datum(item, attachment))]
    values = [datum.value for datum in data]
    if not data or data[0].type == "json":
        return Datum(f"[{','.join(values)}]", "json")
    return Datum(SimpleNamespace(**{str(data[0].type): values}), f"collection_{data[0].type}")


def from_datum(datum: Datum | None, attachment: Attachment) -> Json | None:
    if datum is None or datum.type is None or datum.value is None:
        return None
    kind, value = datum.type, datum.value
    if kind == "http":
        response = {
            "status": value["status_code"].value,
            "headers": [[name, str(text.value)] for name, text in value["headers"].items()],
            "cookies": [_cookie(morsel) for jar in value.get("cookies") or () for morsel in jar.values()],
            "body": from_datum(value["body"], attachment),
        }
        return {"response": response}
    if kind == "bytes":
        return {kind: attachment.add(value)}
    if kind in ("string", "json"):
        return {kind: value}
    # As JSON text, since the wire's own numbers have limits that Python's lack.
    return {"json": json.dumps(value)}


def _seconds(date: str) -> float:
    """Browsers take what is no date, such as `0`, for the past."""
    try:
        datetime.strptime(date, "%a, %d %b %Y %H:%M:%S GMT")
    except ValueError:
        logs.warn_about_azure(
            "In Azure a call fails unless a cookie's `Expires` is written like `Wed, 21 Oct 2026 07:28:00 GMT`. "
            "Write it so, or use `Max-Age`."
        )
    try:
        return parsedate_to_datetime(date).timestamp()
    except (TypeError, ValueError):
        return 0


def _cookie(morsel: Morsel[str]) -> Json:
    return {
        "name": morsel.key,
        "value": morsel.value,
        "domain": morsel["domain"] or None,
        "path": morsel["path"] or None,
        "expires": _seconds(str(morsel["expires"])) if morsel["expires"] else None,
        "maxAge": float(morsel["max-age"]) if morsel["max-age"] != "" else None,
        "secure": bool(morsel["secure"]),
        "httpOnly": bool(morsel["httponly"]),
        "sameSite": morsel["samesite"] or None,
    }
