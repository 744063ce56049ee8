"""Joins the library's small modules into the few files that a board loads.

On a board each file costs a directory search at start-up, a partly used cluster, and its own table of names
in RAM. So modules that always load together become one, folders become prefixes, and inner names and
parameters get short names. What a user's program may reach stays as it is written.
"""

import ast
import pickle
from collections.abc import Collection, Iterator, Mapping

from backlightctl.build import hooks, imports, prune, short_names

# Each joined file, and its modules in the order in which they must run.
GROUPS = {
    "__init__": (
        "options.checks",
        "loading",
        "dimming.curve",
        "dimming.timing",
        "ports.choice",
        "guard",
        "engine",
        "request",
        "intent",
        "chips.plain_outputs",
        "chips.driver",
        "controller",
        "options.settings",
        "api",
        "__init__",
    ),
    "setup": (
        *("options.catalogue", "options.board"),
        *("options.reader", "options.wiring", "options.setup", "options.making"),
    ),
    "micropy": ("dimming.core", "ports.rp2.registers", "ports.micropy.port"),
    "dimming_thumb": ("dimming.thumb", "ports.rp2.refill_viper"),
    "rp2": ("ports.rp2.machines", "ports.rp2.metronome", "ports.rp2.ring", "ports.rp2.pulses"),
    "chips_apw8739": ("chips.apw8739_registers", "chips.apw8739_dimmers", "chips.apw8739"),
    "stm32": ("ports.stm32.pacer", "ports.stm32.pulses"),
    "strobe": ("strobe.flash", "strobe.beat", "strobe.scaled", "strobe.strobe"),
    "strobe_lock": ("strobe.lock", "strobe.source"),
    "inputs_ddc": ("inputs.ddc_protocol", "inputs.ddc"),
    "inputs_smbus": ("inputs.smbus_registers", "inputs.smbus"),
    "inputs_uart_console": ("inputs.uart_line", "inputs.uart_commands", "inputs.uart_console"),
    "inputs_ambient": ("inputs.ambient_curve", "inputs.ambient_sensors", "inputs.ambient"),
    "config": ("options.loose_json", "options.typed", "options.config_file"),
    "inputs": ("inputs.input", "inputs.input_set"),
    "commands": ("line_words", "commands"),
    "console": (
        "ports.micropy.serial_line",
        "ports.circuitpy.serial_line",
        "terminal",
        "line_editor",
        "console",
    ),
    "startup": ("storage.basics", "storage.usb_drive", "storage.handover", "ports.rp2.heap", "startup"),
    "opening": ("storage.restoring", "opening"),
    "storage": ("storage.files", "storage.nvm", "storage.choice", "storage.saved_level"),
}
_HOMES = {module: group for group, modules in GROUPS.items() for module in modules}
_LOADERS = {
    "load": 0,
    "load_extra": 0,
    "unload": 0,
    "find": 1,
}  # Which argument names a module, or starts with its folder.
_PUBLIC = ("Backlight", "Console", "start", "finish")
_CALLED_BY_THE_INTERPRETER = ("ioctl", "readinto", "write", "flush")
_PUBLIC_CLASSES = ("Backlight", "Console")
# `live` is how backlightctl finds a board's backlights, whichever release the board has.
_PUBLIC_NAMES = (*_PUBLIC, "backlights", "live", "switches", "pulses", "rests", "watch_ms", "full_ma")


def home(module: str) -> str:
    """The file that a module of the package ends up in."""
    return _HOMES.get(module, module.replace(".", "_"))


def _is_for_the_checker(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


class _Stripper(ast.NodeTransformer):
    """Drops what only people and the type checker read."""

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if _is_for_the_checker(node) else self.generic_visit(node)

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
        node.is_ours = True  # type: ignore[attr-defined]
        return node

    def visit_If(self, node: ast.If) -> ast.AST:
        self.generic_visit(node)
        node.body = node.body or [ast.Pass()]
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


def _joined(file: str, sources: list[bytes], modules: Collection[str], facts: prune.Facts) -> ast.Module:
    joined = ast.Module([], [])
    seen: dict[str, str] = {}
    for source in sources:
        module = _Redirector(file, modules).visit(_Stripper().visit(ast.parse(source)))
        prune.fold(module, facts)
        for name, statement in dict(_defined(module)).items():
            if seen.setdefault(name, statement) != statement:
                raise ValueError(f"two modules joined as {file} define {name}")
        earlier = {ast.unparse(node) for node in joined.body}
        joined.body += [node for node in module.body if ast.unparse(node) not in earlier]
    _shorten_parameters(joined.body)
    return joined


def _text(tree: ast.Module, short: Mapping[str, str]) -> bytes:
    short_names.apply(tree, short)
    _unbracket(tree)
    lines = [line for line in ast.unparse(tree).splitlines() if line]
    return "".join(
        "\t" * ((len(line) - len(line.lstrip())) // 4) + line.lstrip() + "\n" for line in lines
    ).encode()


def join(file: str, sources: list[bytes], facts: prune.Facts | None = None) -> bytes:
    """A file outside the package, without comments or annotations, and with short private names."""
    tree = _joined(file, sources, (), facts or {})
    prune.shake([tree], [name for name, _ in _defined(tree) if not name.startswith("_")] + _methods(tree))
    short = short_names.choose({file: [tree]}, ())
    return _text(tree, {name: word for name, word in short.items() if name.startswith("_")})


def _methods(tree: ast.Module) -> list[str]:
    return [
        name for node in tree.body if isinstance(node, ast.ClassDef) for name in short_names.members(node)
    ]


class Linker:
    def __init__(self, modules: Mapping[str, bytes], outsiders: Collection[bytes] = ()) -> None:
        """`modules` are all of the package's, by dotted name. `outsiders` use it, and are not linked."""
        self._known = list(modules)
        self._public = set(_PUBLIC_NAMES)
        files: dict[str, list[ast.Module]] = {}
        for module, source in sorted(modules.items(), key=lambda item: home(item[0]) != "__init__"):
            tree = ast.parse(source)
            tree.body = [node for node in tree.body if not _is_for_the_checker(node)]
            files.setdefault(home(module), []).append(tree)
            for node in tree.body:
                if isinstance(node, ast.ClassDef) and node.name in _PUBLIC_CLASSES:
                    self._public.update(name for name in short_names.members(node) if name[0] != "_")
        for part in (part for source in outsiders for part in ast.walk(ast.parse(source))):
            name = str(getattr(part, "attr", None) or getattr(part, "name", None) or getattr(part, "id", "_"))
            if name[0] != "_":
                self._public.add(name)
        self.short = short_names.choose(files, self._public)
        """What each inner name becomes. It is the same for every install."""
        # Installs have most of their files in common, so both slow steps are kept. Trees are held as pickles.
        self._unpruned: dict[tuple[object, ...], bytes] = {}
        self._texts: dict[bytes, bytes] = {}

    def link(self, modules: Mapping[str, bytes], facts: prune.Facts) -> dict[str, bytes]:
        """From the chosen modules to files, by plain name."""
        groups = {home(module): GROUPS.get(home(module), (module,)) for module in modules}
        facts = {**facts, **hooks.facts(modules)}
        trees = {
            file: self._tree_of(file, [modules[each] for each in group if each in modules], facts, groups)
            for file, group in groups.items()
        }
        imports.inline_constants(trees)
        for tree in trees.values():
            imports.merge(tree)
        prune.shake(trees.values(), {*self._public, *_CALLED_BY_THE_INTERPRETER})
        return {file: self._text_of(tree) for file, tree in trees.items()}

    def _tree_of(
        self, file: str, sources: list[bytes], facts: prune.Facts, files: Collection[str]
    ) -> ast.Module:
        whole = b"".join(sources)
        facts = {name: value for name, value in facts.items() if name.encode() in whole}
        key = (file, *sources, *facts.items())
        if key not in self._unpruned:
            self._unpruned[key] = pickle.dumps(_joined(file, sources, self._known, facts))
        tree: ast.Module = pickle.loads(self._unpruned[key])
        if b"load_extra(" in whole:
            prune.refuse(tree, files)
        return tree

    def _text_of(self, tree: ast.Module) -> bytes:
        key = pickle.dumps(tree)
        if key not in self._texts:
            self._texts[key] = _text(tree, self.short)
        return self._texts[key]
