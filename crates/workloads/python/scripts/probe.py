"""Describes this Python, and says which of the requirements on stdin it lacks."""

from __future__ import annotations

import sys

# The project is the working directory, and its files must not stand in for the standard library's.
sys.path[:] = [path for path in sys.path if path]

import importlib.metadata
import importlib.util
import json
import os
import re
import site


def is_satisfied(line: str) -> bool:
    """False also when it cannot be told, which leaves the matter to the installer."""
    text = line.split(" --")[0]
    for package in ("packaging", "pip._vendor.packaging"):
        try:
            requirement = importlib.import_module(f"{package}.requirements").Requirement(text)
        except ImportError:
            continue
        if requirement.marker and not requirement.marker.evaluate():
            return True
        version = importlib.metadata.version(requirement.name)
        return not requirement.extras and not requirement.url and bool(requirement.specifier.contains(version, True))
    simple = re.fullmatch(r"([\w.-]+)\s*(?:==\s*(\S+))?", text)
    return simple is not None and importlib.metadata.version(simple[1]) == (
        simple[2] or importlib.metadata.version(simple[1])
    )


def is_missing(line: str) -> bool:
    try:
        return not is_satisfied(line)
    except (ValueError, importlib.metadata.PackageNotFoundError):
        return True


def has_editable_project() -> bool:
    """Whether the working directory is installed so that changes to it take effect."""
    from urllib.parse import unquote

    for package in importlib.metadata.distributions():
        origin = json.loads(package.read_text("direct_url.json") or "{}")
        if origin.get("dir_info", {}).get("editable"):
            folder = unquote(origin["url"]).removeprefix("file:///" if os.name == "nt" else "file://")
            if os.path.realpath(folder) == os.path.realpath("."):
                return True
    return False


facts = {
    "version": sys.version_info[:3],
    "environment": sys.prefix if sys.prefix != sys.base_prefix else None,
    "hasPip": importlib.util.find_spec("pip") is not None,
    "hasProject": os.path.exists("pyproject.toml") and has_editable_project(),
    "sitePackages": [*site.getsitepackages(), site.getusersitepackages()],
    "missing": [line for line in json.load(sys.stdin.buffer) if is_missing(line)],
}
print("\n" + json.dumps(facts))
