"""Joins the library's small modules into the few files that a board loads.

On a board each file costs a directory search at start-up, a partly used cluster, and its own table of names
in RAM. So modules that always load together become one, folders become prefixes, and private names and
parameters get short names. Public names stay as they are written.
"""

import ast
import itertools
import string
from collections.abc import Collection, Iterator, Mapping
from typing import Any

# Each joined file, and its modules in the order in which they must run.
GROUPS = {
    "__init__": (
        "options.checks",
        "loading",
        "dimming.curve",
        "dimming.sequence",
        "dimming.timing",
        "chips.driver",
        "controller",
        "api",
        "__init__",
    ),
    "setup": (
        *("options.spelling", "options.catalogue", "options.board", "ports.choice"),
        *("options.settings", "options.wiring", "options.setup"),
    ),
    "micropy": ("dimming.core", "ports.rp2.registers", "ports.micropy.port"),
    "dimming_thumb": ("dimming.thumb", "ports.rp2.refill_viper"),
    "rp2": ("ports.rp2.machines", "ports.rp2.metronome", "ports.rp2.ring", "ports.rp2.pulses"),
    "chips_apw8739": ("chips.apw8739_registers", "chips.apw8739_dimmers", "chips.apw8739"),
    "config": ("options.loose_json", "options.config_file"),
    "inputs": ("inputs.input", "inputs.input_set"),
    "console": ("ports.micropy.serial_line", "ports.circuitpy.serial_line", "terminal", "console"),
    "startup": (
        "storage.record",
        "storage.files",
        "storage.nvm",
        "storage.usb_drive",
        "storage.saved_level",
        "storage.handover",
        "startup",
    ),
}
_HOMES = {module: group for group, modules in GROUPS.items() for module in modules}
_LOADERS = {"load": 0, "find": 1}  # Which argument names a module, or starts with its folder.
_PUBLIC = ("Backlight", "Console", "start", "finish")
_NOT_OURS = ("_", "_machine")


def home(module: str) -> str:
    """The file that a module of the package ends up in."""
    return _HOMES.get(module, module.replace(".", "_"))


class _Stripper(ast.NodeTransformer):
    """Drops what only people and the type checker read."""

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "TYPE_CHECKING" else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.Assign([node.target], node.value, lineno=node.lineno)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if any(ast.unparse(decorator) == "micropython.viper" for decorator in node.decorator_list):
            return node  # Viper reads its annotations.
        self.generic_visit(node)
        node.returns = None
        node.body = node.body or [ast.Pass()]
        return node


class _Redirector(ast.NodeTransformer):
    """Points each import at the file that now holds the module, and drops those that stay in this one."""

    def __init__(self, file: str, modules: Collection[str]) -> None:
        self._file = file
        self._modules = modules

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | list[ast.stmt] | None:
        package, _, module = (node.module or "").partition(".")
        if ast.unparse(node) == "from micropython import const":
            return None  # Both compilers know `const` without it.
        if package != "backlight" or not module:
            return node
        if module not in self._modules:  # A folder, so the names are those of modules.
            return [self._import(f"{module}.{each.name}", each.asname or each.name) for each in node.names]
        if home(module) == self._file:
            renamed = [each for each in node.names if each.asname not in (None, each.name)]
            return [ast.parse(f"{each.asname} = {each.name}").body[0] for each in renamed]
        node.module = f"backlight.{home(module)}".removesuffix(".__init__")
        return node

    def _import(self, module: str, name: str) -> ast.stmt:
        if home(module) == self._file:
            return ast.parse(f"{name} = __import__('sys').modules[__name__]").body[0]
        return ast.parse(f"from backlight import {home(module)} as {name}").body[0]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id in _LOADERS:
            for part in ast.walk(node.args[_LOADERS[node.func.id]]):
                if isinstance(part, ast.Constant) and isinstance(part.value, str):
                    part.value = home(part.value)
        return self.generic_visit(node)


def _defined(module: ast.Module) -> Iterator[tuple[str, str]]:
    """Each name that a module's top level defines, and the statement that does."""
    for node in module.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name, ast.unparse(node)
        elif isinstance(node, ast.Assign):
            yield from ((ast.unparse(target), ast.unparse(node)) for target in node.targets)
        elif isinstance(node, ast.ImportFrom):
            yield from ((alias.asname or alias.name, f"{node.module}.{alias.name}") for alias in node.names)


def _members(kind: ast.ClassDef) -> Iterator[str]:
    """The names that a class puts on itself or its objects."""
    for node in ast.walk(kind):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
            yield node.attr
    yield from (name for name, _ in _defined(ast.Module(kind.body, [])))


def _shorten(module: ast.Module, inherited: Collection[str]) -> None:
    """Each file has the same supply of short names, so those that are inherited across files stay."""
    nodes: list[Any] = list(ast.walk(module))
    kept = {*inherited, *(name for name, statement in _defined(module) if " = const(" in statement)}
    letters = string.ascii_letters
    words = ("_" + "".join(word) for size in (1, 2) for word in itertools.product(letters, repeat=size))
    supply = (word for word in words if word not in kept)
    short: dict[str, str] = {}

    def renamed(name: str) -> str:
        if not name.startswith("_") or name.startswith("__") or name in _NOT_OURS or name in kept:
            return name
        if name not in short:
            short[name] = next(supply)
        return short[name]

    for node in nodes:
        if isinstance(node, ast.Attribute):
            node.attr = renamed(node.attr)
        elif isinstance(node, ast.Name):
            node.id = renamed(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = renamed(node.name)
        elif isinstance(node, ast.Global):
            node.names = [renamed(name) for name in node.names]


def _shorten_parameters(body: list[ast.stmt]) -> None:
    """Outside the public interface, only keyword-only parameters are ever passed by name."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            public = node.name in _PUBLIC
            _shorten_parameters([each for each in node.body if not public or _is_private(each)])
        elif isinstance(node, ast.FunctionDef) and node.name not in _PUBLIC:
            names = [arg.arg for arg in node.args.args if arg.arg not in ("self", "r0", "r1", "r2")]
            short = {name: f"_{index}" for index, name in enumerate(names)}
            for part in ast.walk(node):
                if isinstance(part, ast.Name):
                    part.id = short.get(part.id, part.id)
                elif isinstance(part, ast.arg):
                    part.arg = short.get(part.arg, part.arg)


def _is_private(node: ast.stmt) -> bool:
    return isinstance(node, ast.FunctionDef) and node.name.startswith("_") and node.name != "__init__"


def _unbracket(module: ast.Module) -> None:
    """`a, b = x, y` allocates nothing, but with the brackets that `unparse` adds it builds a tuple."""
    for node in ast.walk(module):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])


def join(
    file: str, sources: list[bytes], modules: Collection[str] = (), inherited: Collection[str] = ()
) -> bytes:
    """One file's source, without comments or annotations.

    `modules` names all of the package's, and `inherited` the members of classes that other files extend.
    """
    joined = ast.Module([], [])
    seen: dict[str, str] = {}
    for source in sources:
        module = _Redirector(file, modules).visit(_Stripper().visit(ast.parse(source)))
        for name, statement in dict(_defined(module)).items():
            if seen.setdefault(name, statement) != statement:
                raise ValueError(f"two modules joined as {file} define {name}")
        earlier = {ast.unparse(node) for node in joined.body}
        joined.body += [node for node in module.body if ast.unparse(node) not in earlier]
    _shorten(joined, inherited)
    _shorten_parameters(joined.body)
    _unbracket(joined)
    lines = [line for line in ast.unparse(joined).splitlines() if line]
    return "".join(
        "\t" * ((len(line) - len(line.lstrip())) // 4) + line.lstrip() + "\n" for line in lines
    ).encode()


def _imported_bases(source: bytes) -> Iterator[tuple[str, str]]:
    """The module and the name of each class that this source imports and extends."""
    body = ast.parse(source).body
    used = {ast.unparse(base) for node in body if isinstance(node, ast.ClassDef) for base in node.bases}
    for node in body:
        if isinstance(node, ast.ImportFrom) and node.module:
            origin = node.module.removeprefix("backlight.")
            yield from ((origin, alias.name) for alias in node.names if (alias.asname or alias.name) in used)


def _inherited(modules: Mapping[str, bytes]) -> set[str]:
    """The members of each class that another file extends, and of its ancestors."""
    classes = [
        node
        for source in modules.values()
        for node in ast.parse(source).body
        if isinstance(node, ast.ClassDef)
    ]
    names = [
        name
        for module, source in modules.items()
        for origin, name in _imported_bases(source)
        if home(origin) != home(module)
    ]
    for name in names:  # The list grows as it goes.
        names += {ast.unparse(base) for kind in classes if kind.name == name for base in kind.bases} - {
            *names
        }
    return {member for kind in classes if kind.name in names for member in _members(kind)}


def link(modules: Mapping[str, bytes], known: Collection[str]) -> dict[str, bytes]:
    """From the chosen modules, by dotted name, to files, by plain name. `known` has the others too."""
    files = {home(module): GROUPS.get(home(module), (module,)) for module in modules}
    inherited = _inherited(modules)
    return {
        file: join(file, [modules[each] for each in group if each in modules], known, inherited)
        for file, group in files.items()
    }
