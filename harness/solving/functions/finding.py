"""Finding the files of a user's function. They are read and parsed here, and never run."""

import ast
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from harness.job import Code
from trackbench.errors import InputError
from trackbench.files import read_bytes, write_if_changed
from trackbench.hashing import fingerprint, sha256

_MOST_BYTES = 20_000_000


def parts_of(written: str) -> tuple[str, str]:
    """Return the file or module, and the function."""
    source, _, function = written.rpartition(":")
    return source.strip(), function.strip()


def is_file(source: str) -> bool:
    return source.lower().endswith(".py")


def solver_name(code: Code) -> str:
    """It has no folder, so that the same code has the same run ids wherever it lies."""
    source, function = parts_of(code.written)
    return f"{code.files[0] if is_file(source) else source}:{function}"


def find_code(written: str, folder: Path) -> Code:
    """`folder` is that of the experiment's file, from which a relative path is taken."""
    source, function = parts_of(written)
    is_module = all(part.isidentifier() for part in source.split("."))
    if not function.isidentifier() or not (is_file(source) or is_module):
        raise InputError(
            f'{written!r}: a function is named as "my_file.py:solve" or "my.module:solve".'
        )
    if is_file(source):
        path = folder / Path(source.replace("\\", "/")).expanduser()
        if not path.is_file():
            raise InputError(f"{path}: no such file.")
        return _code(written, path.absolute().parent, [path.name], package=None)

    for home in (folder.absolute(), Path.cwd()):
        if files := _files_of_module(home, source):
            return _code(written, home, files, package=None)
    package = source.partition(".")[0]
    home_of_package = _home_of_installed(package)
    if home_of_package and (files := _files_of_module(home_of_package, source)):
        return _code(written, home_of_package, files, package)
    raise InputError(
        f"{written!r}: no module {source!r} is beside the experiment, or installed as source."
    )


def find_copy(code: Code, results: Path) -> Code:
    """Return the code as a results folder keeps it."""
    home = (results / code.copy).absolute()
    for name in (code.copy, *code.files):
        if ".." in PurePosixPath(name).parts or Path(name).is_absolute() or "\\" in name:
            raise InputError(f"{results}: its plan refers to {name!r}, which is outside it.")
    if not is_unchanged(code, home):
        raise InputError(f"{home}: no longer holds {code.written} as it was run.")
    return Code(code.written, code.files, code.digest, str(home))


def place_copy(code: Code, results: Path) -> None:
    """With it, the folder can be repeated, and an edit cannot change an experiment under way."""
    contents = [read_bytes(Path(code.home, name), _MOST_BYTES) for name in code.files]
    if _digest(code.files, contents) != code.digest:
        raise InputError(f"{code.written}: was edited just now. Give the command again.")
    for name, content in zip(code.files, contents, strict=True):
        write_if_changed(results / code.copy / name, content)


def is_unchanged(code: Code, home: Path) -> bool:
    try:
        contents = [(home / name).read_bytes() for name in code.files]
    except OSError:
        return False
    return _digest(code.files, contents) == code.digest


def _digest(files: Sequence[str], contents: Sequence[bytes]) -> str:
    """Line ends are left out, since git and editors change them between systems."""
    hashes = [sha256(content.replace(b"\r\n", b"\n")) for content in contents]
    return fingerprint(files, hashes)[:12]


def _code(written: str, home: Path, first_files: list[str], package: str | None) -> Code:
    """Follow the imports to every file under `home` that they reach, or only within `package`."""
    files = list(first_files)
    contents = []
    for name in files:  # The list grows as it is read.
        content = read_bytes(home / name, _MOST_BYTES)
        contents.append(content)
        for module in _imported_modules(content, home, name):
            if package is None or module.partition(".")[0] == package:
                files += [file for file in _files_of_module(home, module) if file not in files]
    return Code(written, files, _digest(files, contents), str(home))


def _imported_modules(content: bytes, home: Path, name: str) -> Iterator[str]:
    try:
        tree = ast.parse(content)
    except SyntaxError as error:
        place = f", line {error.lineno}" if error.lineno else ""
        raise InputError(f"{home / name}{place}: {error.msg}.") from None
    except ValueError:
        raise InputError(f"{home / name}: is not a Python file.") from None
    packages = PurePosixPath(name).parts[:-1]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            # `from . import x` has level 1, and begins at the file's own package.
            start = packages[: len(packages) + 1 - node.level] if node.level else ()
            parent = [*start, node.module] if node.module else [*start]
            yield ".".join(parent)
            yield from (".".join([*parent, alias.name]) for alias in node.names)


def _files_of_module(home: Path, module: str) -> list[str]:
    """Return its own file and then its packages' `__init__.py`, or nothing if it is not there."""
    path = PurePosixPath(*module.split("."))
    own = [name for name in (f"{path}/__init__.py", f"{path}.py") if (home / name).is_file()]
    if not module or not own:
        return []
    of_packages = [f"{package}/__init__.py" for package in path.parents[:-1]]
    return [own[0], *(name for name in of_packages if (home / name).is_file())]


def _home_of_installed(package: str) -> Path | None:
    """Looking up a name without a dot imports nothing."""
    try:
        spec = find_spec(package)
    except ValueError:  # It is __main__.
        return None
    if spec is None:
        return None
    places = [*(spec.submodule_search_locations or []), spec.origin]
    return Path(places[0]).parent if places[0] else None
