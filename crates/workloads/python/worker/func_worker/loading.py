"""Imports the app and finds its functions, in either programming model."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import inspect
import json
import os
import re
import sys
import time
from collections.abc import Callable
from typing import Any

import azure.functions

from . import logs
from .signature import Function, SignatureError, UnsupportedError
from .wire import Json

_NAMED_SCRIPT = os.environ.get("PYTHON_SCRIPT_FILE_NAME")
_USUAL_SCRIPT = "function_app.py"
_RETRY_KEYS = {
    "strategy": "strategy",
    "max_retry_count": "maxRetryCount",
    "delay_interval": "delayInterval",
    "minimum_interval": "minimumInterval",
    "maximum_interval": "maximumInterval",
}


class AppError(Exception):
    pass


class App:
    def __init__(self, start: Json) -> None:
        self.root = start["scriptRoot"]
        self.functions: dict[str, Function] = {}
        self.declarations: list[Json] = []
        # What runs here and will not work in Azure.
        self.warnings: list[str] = []
        self._has_sdk_types = bool(start.get("sdkTypes"))
        self._runs_extensions = logs.is_on("PYTHON_ENABLE_WORKER_EXTENSIONS", default=sys.version_info < (3, 10))
        self.is_from_code = True
        enter(self.root)
        self._index(_NAMED_SCRIPT)
        self.is_from_code = bool(self.declarations)
        if not self.is_from_code:
            for declaration in start["functions"]:
                self._add(declaration, self._import_entry_point)
        self._check_extensions()

    def _index(self, named_script: str | None) -> None:
        script = named_script or _USUAL_SCRIPT
        if not re.fullmatch(r"\w[\w-]*\.py", script):
            raise AppError(f"PYTHON_SCRIPT_FILE_NAME must be a plain file name that ends in .py, not '{script}'")
        if not os.path.isfile(os.path.join(self.root, script)):
            if named_script:
                raise AppError(f"PYTHON_SCRIPT_FILE_NAME names '{script}', which does not exist")
            return
        values = vars(importlib.import_module(script[:-3]))
        names = [name for name, value in values.items() if isinstance(value, azure.functions.FunctionRegister)]
        apps = {id(values[name]): values[name] for name in names}
        if len(apps) != 1:
            raise AppError(f"{script} must hold exactly one `FunctionApp`, and it holds {len(apps)}")
        if len(names) > 1:
            self.warnings.append(
                f"In Azure no function of this app will load, because {script} has more than one name for its "
                f"`FunctionApp`: {', '.join(names)}. Keep one of them."
            )
        for indexed in apps.popitem()[1].get_functions():
            self._add_indexed(indexed, script)

    def _add_indexed(self, indexed: Any, script: str) -> None:
        call = indexed.get_user_function()
        source = getattr(sys.modules.get(inspect.unwrap(call).__module__), "__file__", None) or ""
        source = source if source.startswith(self.root) else os.path.join(self.root, script)
        retry = indexed.get_settings_dict("retry_policy") or {}
        declaration = {
            "name": indexed.get_function_name(),
            "bindings": [json.loads(binding) for binding in indexed.get_raw_bindings()],
            "retry": {_RETRY_KEYS[key]: value for key, value in retry.items() if key in _RETRY_KEYS} or None,
            "directory": os.path.dirname(source),
            "scriptFile": source,
            "entryPoint": getattr(call, "__name__", None),
        }
        self._add(declaration, lambda _: call)
        for key in ("delay_interval", "minimum_interval", "maximum_interval"):
            if retry.get(key) and not re.fullmatch(r"([01]?\d|2[0-3])(:[0-5]?\d){2}", str(retry[key])):
                self._object(declaration, f"`{key}` is '{retry[key]}'. Write it as hh:mm:ss, and keep it under a day.")

    def _add(self, declaration: Json, find: Callable[[Json], Any]) -> None:
        """A function that does not load fails alone."""
        self.declarations.append(declaration)
        name = declaration["name"]
        try:
            function = Function(find(declaration), declaration["bindings"], declaration["directory"])
            self._ask_for_sdk_types(declaration, function.sdk_inputs)
        except UnsupportedError as error:
            declaration["error"] = str(error)
            return
        except (Exception, SystemExit) as error:
            declaration["error"] = str(error) if isinstance(error, (SignatureError, AppError)) else logs.describe(error)
            if self.is_from_code:
                self.warnings.append(
                    f"In Azure no function of this app will load, because '{name}' does not. Fix it or remove it."
                )
            return
        self.functions[name] = function
        for objection in function.objections:
            self._object(declaration, objection)
        if self._runs_extensions:
            from . import extensions

            function.runs_extensions = True
            extensions.after_load(name, function.directory)

    def _object(self, declaration: Json, objection: str) -> None:
        name = declaration["name"]
        if self.is_from_code:
            self.warnings.append(f"In Azure no function of this app will load, because of '{name}': {objection}")
        else:
            self.warnings.append(f"In Azure '{name}' will not load, because {objection}")

    def _ask_for_sdk_types(self, declaration: Json, names: list[str]) -> None:
        if names and not self._has_sdk_types:
            raise UnsupportedError(
                f"'{names[0]}' is an SDK-type binding, which this host is too old for. Run `func workload update host`."
            )
        if names and not self.is_from_code:
            self._object(declaration, "SDK-type bindings need decorators there. Move it to function_app.py.")
        for binding in declaration["bindings"]:
            if binding.get("name") in names:
                binding["properties"] = {"supportsDeferredBinding": True}

    def _check_extensions(self) -> None:
        registry = getattr(azure.functions, "ExtensionMeta", None)
        if registry is None or registry.get_registered_extensions_json() == "{}":
            return
        if sys.version_info >= (3, 13):
            self.warnings.append(
                "Azure does not run worker extensions on Python 3.13 or later. "
                "Use Python 3.12, or move the hooks into a decorator of your own."
            )
        if not self._runs_extensions and "PYTHON_ENABLE_WORKER_EXTENSIONS" not in os.environ:
            self.warnings.append(
                "The app has a worker extension, whose hooks run neither here nor in Azure without the setting "
                "PYTHON_ENABLE_WORKER_EXTENSIONS=1. Add it to local.settings.json and to the function app."
            )

    def _import_entry_point(self, declaration: Json) -> Any:
        script = os.path.relpath(declaration["scriptFile"], self.root)
        if not script.endswith(".py") or script.startswith(os.pardir):
            raise AppError(f"its script, '{script}', must be a .py file inside the app.")
        module = importlib.import_module(_module_of(script))
        name = declaration.get("entryPoint") or "main"
        if not callable(getattr(module, name, None)):
            raise AppError(f"'{script}' has no function named '{name}'.")
        return getattr(module, name)


def enter(root: str) -> None:
    """Lets the app's modules be imported, by their own names and under `__app__`."""
    if "__app__" in sys.modules:
        return
    sys.path.append(root)
    _never_cache_fresh_source()
    package = importlib.machinery.ModuleSpec("__app__", None, is_package=True)
    package.submodule_search_locations = [root]
    sys.modules["__app__"] = importlib.util.module_from_spec(package)


def first_modules(start: Json) -> list[str]:
    """The modules that `App` begins by importing, in order."""
    root, script = start["scriptRoot"], _NAMED_SCRIPT or _USUAL_SCRIPT
    if _NAMED_SCRIPT or os.path.isfile(os.path.join(root, script)):
        return [script.removesuffix(".py")]
    return [_module_of(os.path.relpath(declaration["scriptFile"], root)) for declaration in start["functions"]]


def _module_of(script: str) -> str:
    return ".".join(["__app__", *script[:-3].split(os.sep)]).removesuffix(".__init__")


def _never_cache_fresh_source() -> None:
    """Bytecode is keyed by size and whole seconds, so two saves within a second could share it."""
    loader: Any = importlib.machinery.SourceFileLoader
    cache = loader._cache_bytecode

    def cache_if_settled(self: Any, source: str, *rest: Any) -> None:
        if abs(time.time() - os.stat(source).st_mtime) > 2:
            cache(self, source, *rest)

    loader._cache_bytecode = cache_if_settled
