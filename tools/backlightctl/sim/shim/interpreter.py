"""One life of the board's interpreter: its builtins, its module table and its importer."""

import __future__

import builtins
import functools
import posixpath
import re
from collections.abc import Callable, Mapping, Sequence
from types import CodeType, ModuleType
from typing import Any

from .drive import Drive
from .errors import NotModelled

Factory = Callable[[], Any]

_BUILTIN_NAMES = """
    __build_class__ abs all any bin bool bytearray bytes callable chr classmethod compile complex delattr dict
    dir divmod enumerate eval exec filter float frozenset getattr globals hasattr hash hex id int isinstance
    issubclass iter len list locals map max memoryview min next object oct ord pow property range repr
    reversed round set setattr slice sorted staticmethod str sum super tuple type zip Ellipsis NotImplemented
    ArithmeticError AssertionError AttributeError BaseException EOFError Exception GeneratorExit ImportError
    IndentationError IndexError KeyError KeyboardInterrupt LookupError MemoryError NameError
    NotImplementedError OSError OverflowError RuntimeError StopAsyncIteration StopIteration SyntaxError
    SystemExit TypeError UnicodeError ValueError ZeroDivisionError
"""
_BUILTINS = {name: getattr(builtins, name) for name in _BUILTIN_NAMES.split()}
_MACHINE_CODE = re.compile(rb"^[ \t]*@micropython\.(viper|asm_thumb)\b", re.MULTILINE)


@functools.lru_cache(maxsize=2048)
def compile_source(source: bytes, filename: str, mode: str = "exec") -> CodeType:
    if _MACHINE_CODE.search(source):
        raise SyntaxError("invalid micropython decorator")
    code: CodeType = compile(source, filename, mode, __future__.annotations.compiler_flag, dont_inherit=True)
    return code


def const(value: Any) -> Any:
    return value


def module(name: str, /, **members: Any) -> ModuleType:
    """A built-in module."""

    def missing(attribute: str) -> Any:
        raise AttributeError(f"{name}.{attribute} is not on this port, or the shim does not model it")

    made = ModuleType(name)
    vars(made).update(members, __getattr__=missing)
    return made


class Interpreter:
    def __init__(self, drive: Drive, path: Sequence[str], write: Callable[[str], object]) -> None:
        self._drive, self._write = drive, write
        self.path = list(path)
        self.modules: dict[str, Any] = {}
        self.factories: dict[str, Factory] = {}  # of the built-in modules
        self.frozen: Mapping[str, bytes] = {}
        self._built: dict[str, Any] = {}
        self.builtins = ModuleType("builtins")
        vars(self.builtins).update(
            _BUILTINS, __import__=self._import, open=drive.open, print=self._print, const=const
        )
        self._built["builtins"] = self.builtins
        self._built["__main__"] = main = self._blank("__main__")
        self.globals = vars(main)

    def _blank(self, name: str) -> ModuleType:
        made = ModuleType(name)
        vars(made)["__builtins__"] = vars(self.builtins)
        return made

    def run(self, source: bytes, filename: str = "<stdin>") -> None:
        exec(compile_source(source, filename), self.globals)

    def evaluate(self, source: bytes) -> Any:
        return eval(compile_source(source, "<stdin>", "eval"), self.globals)

    def _print(self, *values: object, sep: str = " ", end: str = "\n", file: Any = None) -> None:
        (self._write if file is None else file.write)(sep.join(map(str, values)) + end)

    def _import(
        self, name: str, scope: Any = None, _locals: Any = None, names: Any = (), level: int = 0, /
    ) -> Any:
        if level:
            parts = scope["__name__"].split(".")
            keep = len(parts) - level + ("__path__" in scope)
            if keep < 1:
                raise ImportError("can't perform relative import")
            name = ".".join([*parts[:keep], name] if name else parts[:keep])
        found = self._load(name)
        if not names:
            return self._load(name.partition(".")[0])
        if "__path__" in vars(found) and isinstance(names, tuple | list):
            for member in names:
                # Only the import statement, which passes its globals, goes on to load submodules.
                if scope and member != "*" and not hasattr(found, member):
                    self._load(f"{name}.{member}")
        return found

    def _load(self, name: str) -> Any:
        if name == "umachine":  # MicroPython's name for the built-in module itself
            name = "machine"
        if name in self.modules:
            return self.modules[name]
        if name in self.factories and name not in self._built:
            self._built[name] = self.factories[name]()
        if name in self._built:
            return self._built[name]
        parent_name, _, leaf = name.rpartition(".")
        parent = self._load(parent_name) if parent_name else None
        if name in self.modules:  # the parent imported it
            return self.modules[name]
        folders = self.path if parent is None else [parent.__path__] if "__path__" in vars(parent) else []
        for folder in folders:
            stem = posixpath.join(folder, leaf)
            if self._is_folder(stem):
                return self._execute(name, parent, stem + "/__init__.py", stem)
            if self._source(stem + ".py") is not None:
                return self._execute(name, parent, stem + ".py", None)
        raise ImportError(f"no module named '{name}'")

    def _is_folder(self, path: str) -> bool:
        if path.startswith(".frozen/"):
            return any(name.startswith(path + "/") for name in self.frozen)
        return self._drive.is_directory(self._drive.key(path))

    def _source(self, path: str) -> bytes | None:
        if path.startswith(".frozen/"):
            return self.frozen.get(path)
        key, files = self._drive.key(path), self._drive.files
        if key not in files and key[:-2] + "mpy" in files:
            raise NotModelled(f".mpy files: give it {key}")
        return files.get(key)

    def _execute(self, name: str, parent: Any, filename: str, folder: str | None) -> ModuleType:
        code = compile_source(self._source(filename) or b"", filename)
        made = self.modules[name] = self._blank(name)
        made.__file__ = filename[:-2] + "mpy"  # It loads in no time or heap, as if it were precompiled.
        if folder is not None:
            vars(made)["__path__"] = folder
        # Set early, so that a circular `from . import x` never falls back on the host's module table.
        siblings, leaf = ({} if parent is None else vars(parent)), name.rpartition(".")[2]
        siblings[leaf] = made
        try:
            exec(code, vars(made))
        except BaseException:
            self.modules.pop(name, None)
            siblings.pop(leaf, None)
            raise
        siblings[leaf] = made
        return made
