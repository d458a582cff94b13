"""A spare imports the app's first packages before the next save, and serves only if a new worker would do the same."""

from __future__ import annotations

import contextlib
import importlib
import importlib.util
import os
import stat
import sys
import types
import warnings
from typing import Any, NoReturn

from . import first_imports, loading
from .wire import Connection, Json

_OWN_FOLDER = os.path.dirname(os.path.dirname(__file__))
# What editors and tools leave in a folder.
_LITTER_STARTS = ("__pycache__", "__azurite", "__blobstorage__", "__queuestorage__", ".#", "#")
_LITTER_ENDS = ("~", ".swp", ".swx", ".tmp", ".log")


def wait(connection: Connection, preload: Json) -> Json:
    """Returns `start`, or ends the process so that the host starts another."""
    try:
        start = _preload_and_wait(connection, preload)
    except BaseException:
        # A new worker meets the same fault, and reports it as the app's.
        _give_way()
    connection.release({"fresh": {}})
    return start


def _preload_and_wait(connection: Connection, preload: Json) -> Json:
    loading.enter(preload["scriptRoot"])
    inputs = _Inputs()
    done, taken = [], []
    for step in _find_steps(preload):
        if connection.has_input():
            break
        inputs.run(step)
        done.append(step)
        taken += [(step.taken, _value_of(*step.taken))] if step.taken else []
    inputs.close()
    # The app would have kept what a later package has replaced.
    if any(_value_of(*name) is not value for name, value in taken):
        _give_way()
    received = connection.receive() or _give_way()
    start: Json = received[0]["start"]
    importlib.invalidate_caches()
    is_same_host = all(start[key] == preload[key] for key in ("scriptRoot", "debugLogs"))
    if not (is_same_host and inputs.are_unchanged() and _find_steps(start)[: len(done)] == done):
        _give_way()
    return start


def _give_way() -> NoReturn:
    os._exit(0)


def _find_steps(start: Json) -> list[first_imports.Step]:
    # The app's real import gives its warnings, such as for a bad escape.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return first_imports.find(start["scriptRoot"], loading.first_modules(start))


def _value_of(module: str, name: str) -> object:
    # Asking a lazy module in the usual way would load it.
    found = sys.modules.get(module)
    return object.__getattribute__(found, "__dict__").get(name) if issubclass(type(found), types.ModuleType) else None


class _Inputs:
    """The files that the preloaded packages came from or read, and the folders in which imports are looked up."""

    def __init__(self) -> None:
        self._listings = {folder: _listing(folder) for folder in sys.path}
        self._files: dict[str, object] = {}
        self._code: types.CodeType | None = None
        self._note(sys.executable)
        self._note(os.path.join(sys.prefix, "pyvenv.cfg"))
        for folder, names in self._listings.items():
            for name in names:
                if name.endswith(".pth"):
                    self._note(os.path.join(folder, name))
        self._note_modules()
        sys.addaudithook(self._observe)

    def run(self, step: first_imports.Step) -> None:
        self._code = compile("\n" * (step.line - 1) + step.statement, step.file, "exec", dont_inherit=True)
        exec(self._code, {"__name__": step.importer, "__file__": step.file})

    def close(self) -> None:
        self._code = None
        self._note_modules()

    def are_unchanged(self) -> bool:
        has_same_names = all(_listing(folder) == names for folder, names in self._listings.items())
        return has_same_names and all(_state(path) == state for path, state in self._files.items())

    def _observe(self, event: str, arguments: tuple[Any, ...]) -> None:
        # An audit hook cannot be removed.
        if self._code is None:
            return
        if event == "exec" and arguments[0] is not self._code:
            # A package imports the user's code, which must not run before its time.
            if _is_users_source(getattr(arguments[0], "co_filename", "")):
                _give_way()
        elif event == "open" and isinstance(arguments[0], (str, bytes, os.PathLike)):
            path = os.path.abspath(os.fsdecode(arguments[0]))
            with contextlib.suppress(ValueError):
                path = importlib.util.source_from_cache(path)
            # The user's source is opened only to quote a line in a warning.
            if not arguments[2] & (os.O_WRONLY | os.O_RDWR) and not _is_users_source(path):
                self._note(path)
        elif event in ("os.listdir", "os.scandir") and isinstance(arguments[0], (str, os.PathLike)):
            folder = os.path.abspath(arguments[0])
            if folder not in self._listings and not folder.startswith("/proc/"):
                # Listing it comes back here.
                self._listings[folder] = set()
                self._listings[folder] = _listing(folder)

    def _note_modules(self) -> None:
        for module in list(sys.modules):
            if isinstance(file := _value_of(module, "__file__"), str):
                self._note(file)

    def _note(self, path: str) -> None:
        if path not in self._files and not path.startswith(("/proc/", "/sys/")):
            self._files[path] = _state(path)


def _is_users_source(path: str) -> bool:
    is_users = path.endswith(".py") and first_imports.is_own(path) and not path.startswith(_OWN_FOLDER)
    return is_users and os.path.isfile(path)


def _state(path: str) -> object:
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return stat.S_ISREG(found.st_mode) and (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)


def _listing(folder: str) -> set[str]:
    try:
        names = os.listdir(folder or ".")
    except OSError:
        return set()
    return {name for name in names if not name.startswith(_LITTER_STARTS) and not name.endswith(_LITTER_ENDS)}
