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

from . import logs, streaming
from .signature import Function, SignatureError
from .wire import Json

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
    def __init__(self, root: str, declarations: list[Json]) -> None:
        self.root = root
        self.functions: dict[str, Function] = {}
        self.declarations: list[Json] = []
        sys.path.append(root)
        _never_cache_fresh_source()
        package = importlib.machinery.ModuleSpec("__app__", None, is_package=True)
        package.submodule_search_locations = [root]
        sys.modules["__app__"] = importlib.util.module_from_spec(package)

        self._index(os.environ.get("PYTHON_SCRIPT_FILE_NAME"))
        self.is_from_code = bool(self.declarations)
        if not self.is_from_code:
            for declaration in declarations:
                self._add(declaration, self._import_entry_point)

    def _index(self, named_script: str | None) -> None:
        script = named_script or "function_app.py"
        if not re.fullmatch(r"\w[\w-]*\.py", script):
            raise AppError(f"PYTHON_SCRIPT_FILE_NAME must be a plain file name that ends in .py, not '{script}'")
        if not os.path.isfile(os.path.join(self.root, script)):
            if named_script:
                raise AppError(f"PYTHON_SCRIPT_FILE_NAME names '{script}', which does not exist")
            return
        values = vars(importlib.import_module(script[:-3])).values()
        apps = {id(value): value for value in values if isinstance(value, azure.functions.FunctionRegister)}
        if len(apps) != 1:
            raise AppError(f"{script} must hold exactly one `FunctionApp`, and it holds {len(apps)}")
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

    def _add(self, declaration: Json, find: Callable[[Json], Any]) -> None:
        """A function that does not load fails alone."""
        try:
            function = Function(find(declaration), declaration["bindings"], declaration["directory"], streaming.is_on())
            self.functions[declaration["name"]] = function
        except (SignatureError, AppError) as error:
            declaration["error"] = str(error)
        except (Exception, SystemExit) as error:
            declaration["error"] = logs.describe(error)
        self.declarations.append(declaration)

    def _import_entry_point(self, declaration: Json) -> Any:
        script = os.path.relpath(declaration["scriptFile"], self.root)
        if not script.endswith(".py") or script.startswith(os.pardir):
            raise AppError(f"its script, '{script}', must be a .py file inside the app.")
        module = importlib.import_module(".".join(["__app__", *script[:-3].split(os.sep)]).removesuffix(".__init__"))
        name = declaration.get("entryPoint") or "main"
        if not callable(getattr(module, name, None)):
            raise AppError(f"'{script}' has no function named '{name}'.")
        return getattr(module, name)


def _never_cache_fresh_source() -> None:
    """Bytecode is keyed by size and whole seconds, so two saves within a second could share it."""
    loader: Any = importlib.machinery.SourceFileLoader
    cache = loader._cache_bytecode

    def cache_if_settled(self: Any, source: str, *rest: Any) -> None:
        if abs(time.time() - os.stat(source).st_mtime) > 2:
            cache(self, source, *rest)

    loader._cache_bytecode = cache_if_settled
