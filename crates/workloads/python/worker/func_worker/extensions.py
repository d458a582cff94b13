"""Runs the hooks of worker extensions: the app's subclasses of `AppExtensionBase` and `FuncExtensionBase`."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

from azure.functions import ExtensionMeta

from . import logs
from .context import Context
from .wire import Json


def after_load(function: str, directory: str) -> None:
    for hook in _of_function(function, "post_function_load") + _of_app("post_function_load_app_level"):
        _run(hook, function, directory)


def around_call(context: Context, arguments: Json) -> Callable[[Any], Any]:
    """Runs the hooks that come before a call. Returns what runs the others, given the function's return value."""
    name = context.function_name
    for hook in _of_app("pre_invocation_app_level") + _of_function(name, "pre_invocation"):
        _run(hook, _logger(hook), context, arguments)

    def finish(returned: Any) -> Any:
        for hook in _of_function(name, "post_invocation") + _of_app("post_invocation_app_level"):
            _run(hook, _logger(hook), context, arguments, returned)
        return returned

    return finish


def _of_app(moment: str) -> list[Any]:
    return getattr(ExtensionMeta.get_application_hooks(), moment, [])


def _of_function(name: str, moment: str) -> list[Any]:
    return getattr(ExtensionMeta.get_function_hooks(name), moment, [])


def _logger(hook: Any) -> logging.Logger:
    return logging.getLogger(f"azure_functions_worker.extension.{hook.ext_name}")


def _run(hook: Any, *arguments: Any) -> None:
    """As in Azure, a hook that fails does not fail the function."""
    try:
        hook.ext_impl(*arguments)
    except Exception as error:
        _logger(hook).error("A hook of the extension %s failed:\n%s", hook.ext_name, logs.describe(error))
