"""Runs pip with environment markers judged for Azure's Linux. pip's own flags change only which wheels it takes."""

import sys

# The project is the working directory, and its files must not stand in for the standard library's.
sys.path[:] = [path for path in sys.path if path]

import functools
import importlib
import runpy
from collections.abc import Callable


def _with_version(make_resolver: Callable[..., object], wanted: tuple[int, ...], **arguments: object) -> object:
    return make_resolver(**{**arguments, "py_version_info": wanted})


version = sys.argv.pop(1)
markers = importlib.import_module("pip._vendor.packaging.markers")
target = {
    **markers.default_environment(),
    "implementation_name": "cpython",
    "os_name": "posix",
    "platform_machine": "x86_64",
    "platform_python_implementation": "CPython",
    "platform_system": "Linux",
    "python_full_version": f"{version}.99",
    "python_version": version,
    "sys_platform": "linux",
}
vars(markers)["default_environment"] = target.copy

# Before 24.2, pip checks `Requires-Python` against the running Python, whatever `--python-version` says.
if int(importlib.import_module("pip").__version__.split(".")[0]) < 25:
    install = importlib.import_module("pip._internal.commands.install").InstallCommand
    wanted = (*map(int, version.split(".")), 99)
    install.make_resolver = staticmethod(functools.partial(_with_version, install.make_resolver, wanted))

# pip will not build a source package for another platform. What it builds here is checked afterwards to be pure Python.
vars(importlib.import_module("pip._internal.cli.cmdoptions"))["check_dist_restriction"] = lambda *_, **__: None

runpy.run_module("pip", run_name="__main__", alter_sys=True)
