"""Reads, without running it, what an app imports before it does anything that could change an import."""

from __future__ import annotations

import ast
import contextlib
import dataclasses
import importlib.util
import os
import sys
from collections.abc import Iterable

# A module's names, each with the dotted path of what it stands for, or "" if that is not known.
Names = dict[str, str]

_STANDARD_LIBRARY = os.path.dirname(os.__file__) + os.sep
_APP = "<app>"
_APP_CLASSES = (
    "azure.functions.FunctionApp",
    "azure.functions.Blueprint",
    "azure.durable_functions.DFApp",
    "azure.durable_functions.Blueprint",
)


@dataclasses.dataclass
class Step:
    """One statement that a spare can run in the app's place."""

    statement: str
    # The module and the name that a `from` import binds.
    taken: tuple[str, str] | None
    # Where it stands, for a package that warns or asks who imports it.
    importer: str = dataclasses.field(compare=False)
    file: str = dataclasses.field(compare=False)
    line: int = dataclasses.field(compare=False)


class _EffectError(Exception):
    """The app's own code may do something here."""


def find(root: str, modules: Iterable[str]) -> list[Step]:
    """The steps that importing these modules of the app begins with."""
    reader = _Reader(root)
    with contextlib.suppress(_EffectError, OSError, ImportError, ValueError, RecursionError):
        for module in modules:
            reader.enter(module)
    return reader.steps


def is_own(path: str) -> bool:
    """Whether a file or folder is the user's, in the app or beside it, and not an installed one."""
    return not path.startswith(_STANDARD_LIBRARY) and "site-packages" not in path and "dist-packages" not in path


class _Reader:
    def __init__(self, root: str) -> None:
        self.steps: list[Step] = []
        self._names: dict[str, Names] = {"__app__": {}}
        self._folders: dict[str, list[str]] = {"__app__": [root]}

    def enter(self, module: str) -> Names | None:
        """Reads a module of the app's own, after its parents. None stands for an installed one."""
        parent, _, name = module.rpartition(".")
        if parent and self.enter(parent) is None:
            return None
        if module in self._names:
            return self._names[module]
        found = _find_in(self._folders[parent], name) if parent else _find_at_top(name)
        if found is None:
            return None
        file, self._folders[module] = found
        names = self._names.setdefault(module, {})
        if file:
            package = module if self._folders[module] else parent
            _Module(self, module, package, file, names).read()
        return names


class _Module:
    def __init__(self, reader: _Reader, name: str, package: str, file: str, names: Names) -> None:
        self._reader, self._name, self._package, self._file, self._names = reader, name, package, file, names

    def read(self) -> None:
        with open(self._file, "rb") as source:
            statements, is_whole = _parse(source.read())
        for statement in statements:
            self._follow(statement)
        if not is_whole:
            raise _EffectError

    def _follow(self, node: ast.stmt) -> None:
        if isinstance(node, ast.Import):
            for alias in node.names:
                if self._reader.enter(alias.name) is None:
                    self._add(node, f"import {alias.name}")
                top = alias.name.partition(".")[0]
                self._names[alias.asname or top] = alias.name if alias.asname else top
        elif isinstance(node, ast.ImportFrom):
            self._follow_from(node)
        elif isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)):
            self._follow_definition(node)
        elif isinstance(node, ast.Expr):
            self._evaluate(node.value)
        elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name) and len(node.targets) == 1:
            self._names[node.targets[0].id] = self._evaluate(node.value)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and node.value:
            _require_no_call(node.annotation)
            self._names[node.target.id] = self._evaluate(node.value)
        elif not (isinstance(node, ast.If) and not node.orelse and self._is_never_true(node.test)):
            raise _EffectError

    def _follow_from(self, node: ast.ImportFrom) -> None:
        module = importlib.util.resolve_name("." * node.level + (node.module or ""), self._package)
        own = self._reader.enter(module)
        for alias in node.names:
            path = f"{module}.{alias.name}"
            if alias.name == "*":
                if own is None:
                    self._add(node, f"import {module}")
                raise _EffectError
            if own is None:
                self._add(node, f"from {module} import {alias.name}", (module, alias.name))
            elif alias.name in own:
                path = own[alias.name]
            else:
                self._reader.enter(path)
            self._names[alias.asname or alias.name] = path

    def _follow_definition(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        for decorator in node.decorator_list:
            if self._evaluate(decorator) != _APP:
                raise _EffectError
        for part in filter(None, [node.args, node.returns]):
            _require_no_call(part)
        for default in filter(None, [*node.args.defaults, *node.args.kw_defaults]):
            self._evaluate(default)
        self._names[node.name] = ""

    def _evaluate(self, node: ast.expr) -> str:
        """What an expression stands for, if working it out cannot matter to any package."""
        if isinstance(node, (ast.Constant, ast.Name)):
            return self._path_of(node)
        if isinstance(node, ast.Attribute) and self._path_of(node).startswith("azure.functions."):
            return self._path_of(node)
        if isinstance(node, (ast.List, ast.Tuple, ast.Set, ast.Dict)):
            self._evaluate_all([*node.keys, *node.values] if isinstance(node, ast.Dict) else node.elts)
            return ""
        if not isinstance(node, ast.Call):
            raise _EffectError
        self._evaluate_all([*node.args, *(keyword.value for keyword in node.keywords)])
        called = self._path_of(node.func)
        if called in _APP_CLASSES or called.rpartition(".")[0] == _APP:
            return _APP
        if called == "logging.getLogger" and not node.keywords and len(node.args) == 1:
            name = ast.unparse(node.args[0])
            if name == "__name__" or isinstance(node.args[0], ast.Constant):
                # A package that configures logging treats the loggers that exist by then differently.
                self._add(
                    node, f"import logging; logging.getLogger({repr(self._name) if name == '__name__' else name})"
                )
                return ""
        raise _EffectError

    def _evaluate_all(self, nodes: Iterable[ast.expr | None]) -> None:
        for node in filter(None, nodes):
            self._evaluate(node)

    def _path_of(self, node: ast.expr) -> str:
        if isinstance(node, ast.Attribute):
            owner = self._path_of(node.value)
            return owner and f"{owner}.{node.attr}"
        return self._names.get(node.id, "") if isinstance(node, ast.Name) else ""

    def _is_never_true(self, test: ast.expr) -> bool:
        return self._path_of(test) == "typing.TYPE_CHECKING" or ast.unparse(test) == "__name__ == '__main__'"

    def _add(self, node: ast.stmt | ast.expr, statement: str, taken: tuple[str, str] | None = None) -> None:
        self._reader.steps.append(Step(statement, taken, self._name, self._file, node.lineno))


def _require_no_call(annotations: ast.AST) -> None:
    if any(isinstance(node, (ast.Call, ast.NamedExpr)) for node in ast.walk(annotations)):
        raise _EffectError


def _find_at_top(name: str) -> tuple[str | None, list[str]] | None:
    """The source and the folders of a module of the app's own."""
    if name in sys.modules:
        return None
    spec = importlib.util.find_spec(name)
    if spec is None:
        raise _EffectError
    folders = list(spec.submodule_search_locations or [])
    if spec.origin is None:
        return (None, folders) if folders and all(map(is_own, folders)) else None
    return (spec.origin, folders) if spec.origin.endswith(".py") and is_own(spec.origin) else None


def _find_in(folders: list[str], name: str) -> tuple[str | None, list[str]]:
    paths = [os.path.join(folder, name) for folder in folders]
    for path in paths:
        if os.path.isfile(package := os.path.join(path, "__init__.py")):
            return package, [path]
        if os.path.isfile(f"{path}.py"):
            return f"{path}.py", []
    if not any(map(os.path.isdir, paths)):
        raise _EffectError
    return None, paths


def _parse(source: bytes) -> tuple[list[ast.stmt], bool]:
    """The statements, and whether they are all. Those above a syntax error count, since its fix is the next save."""
    lines = source.splitlines(keepends=True)
    end = len(lines)
    while True:
        try:
            return ast.parse(b"".join(lines[:end])).body, end == len(lines)
        except SyntaxError as error:
            end = max(0, min(end, error.lineno or 0) - 1)
