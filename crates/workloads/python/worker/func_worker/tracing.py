"""OpenTelemetry: a function runs inside its invocation's trace, so its spans join the caller's."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable

from . import logs
from .wire import Json


def start(with_azure_monitor: bool) -> Callable[[Json], None] | None:
    """Returns what puts the current task or thread into the trace of a call."""
    if with_azure_monitor:
        _configure_azure_monitor()
    try:
        context = importlib.import_module("opentelemetry.context")
        propagation = importlib.import_module("opentelemetry.trace.propagation.tracecontext")
    except ImportError:
        logs.say(
            "warning", "OpenTelemetry is turned on but not installed. List `opentelemetry-sdk` in requirements.txt."
        )
        return None
    propagator = propagation.TraceContextTextMapPropagator()

    def enter(call: Json) -> None:
        # Each call has context variables of its own, so there is nothing to detach.
        context.attach(
            propagator.extract({"traceparent": call["traceParent"], "tracestate": call.get("traceState", "")})
        )

    return enter


def _configure_azure_monitor() -> None:
    # As in Azure. The default detectors would also ask for the metadata of a virtual machine.
    os.environ.setdefault("OTEL_EXPERIMENTAL_RESOURCE_DETECTORS", "azure_functions")
    try:
        importlib.import_module("azure.monitor.opentelemetry").configure_azure_monitor(
            connection_string=os.environ.get("APPLICATIONINSIGHTS_CONNECTION_STRING"),
            logger_name=os.environ.get("PYTHON_APPLICATIONINSIGHTS_LOGGER_NAME", ""),
        )
    except ImportError as error:
        logs.say("warning", f"Azure Monitor is off ({error}). List `azure-monitor-opentelemetry` in requirements.txt.")
    except Exception as error:
        logs.say("warning", f"Azure Monitor is off ({error}). Check APPLICATIONINSIGHTS_CONNECTION_STRING.")
