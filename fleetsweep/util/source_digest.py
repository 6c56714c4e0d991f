"""Versions of the code that cannot be left unchanged by mistake. They key the caches."""

import ast
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

_OWN_PACKAGE = __name__.partition(".")[0]


@cache
def package_digest() -> str:
    """A digest of all of fleetsweep's source, wherever it is installed."""
    root = _package_folder(_OWN_PACKAGE)
    return _digest({path.relative_to(root).as_posix(): path for path in root.rglob("*.py")})


@cache
def module_digest(name: str) -> str:
    """A digest of a module and of all that it imports, at any depth, from its own package and fleetsweep.

    It covers the modules' names too, so moving one changes it.
    """
    packages = {_OWN_PACKAGE, name.partition(".")[0]}
    files: dict[str, Path] = {}
    waiting = [name]
    while waiting:
        if (module := waiting.pop()) in files:
            continue
        if (path := _source_file(module)) is None:
            raise ModuleNotFoundError(f"{name} depends on {module}, whose source cannot be found")
        files[module] = path
        for parent, child in _imports(module, path):
            if parent.partition(".")[0] in packages:
                is_submodule = child and _source_file(f"{parent}.{child}")
                waiting.append(f"{parent}.{child}" if is_submodule else parent)
    return _digest(files)


@cache
def _imports(module: str, path: Path) -> list[tuple[str, str]]:
    """Each module that the file imports anywhere, with the name that it takes from it, if any."""
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    found = []
    for node in _statements(_parsed_up_to_last_import(path)):
        if isinstance(node, ast.Import):
            found += [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), package)
            found += [(parent, alias.name) for alias in node.names]
    return found


def _parsed_up_to_last_import(path: Path) -> ast.AST:
    """Parsing all of the solver would add a quarter of a second to the start of every worker."""
    source = _text_of(path)
    end = source.find("\n\n", max(0, source.rfind("import")))
    try:
        return ast.parse(source if end < 0 else source[:end])
    except SyntaxError:  # The cut fell within a statement.
        return ast.parse(source)


@cache
def _text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like `ast.walk`, but much faster for leaving out expressions, which hold no imports."""
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


@cache
def _source_file(module: str) -> Path | None:
    """Found without importing anything."""
    package, *parts = module.split(".")
    if not hasattr(sys.modules[package], "__path__"):  # A script, or a module outside any package.
        return None if parts else Path(str(sys.modules[package].__file__))
    stem = _package_folder(package).joinpath(*parts)
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _package_folder(package: str) -> Path:
    return Path(next(iter(sys.modules[package].__path__)))


def _digest(files: Mapping[str, Path]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(f"{name}\0{_text_of(files[name])}\0".encode())
    return digest.hexdigest()
