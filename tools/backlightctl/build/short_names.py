"""Gives the library's inner names short ones, which they share.

A board keeps every name that it has ever loaded, at about 18 bytes each. Two names can have the same short
one unless some file or class, with its ancestors, holds both. So a few dozen serve for hundreds.
"""

import ast
import itertools
import string
import symtable
from collections.abc import Collection, Iterable, Iterator, Mapping

INTERPRETERS_NAMES = frozenset(
    """
    Bus Capture Counter DMA Device Display Encoder FULL Flash I2C INPUT Input LEFT Lock NAME OFF PIO PWM Port
    RP2350 Reader Request Sequence Source Target Task Terminal _ _machine _rp2 _run _serve accept active add
    address addresses ask at base block board boot brightness bus busy byte call changed choice classmethod
    clear close closed command config console count counter decode device done drive driver dupterm duty_cycle
    enable enabled end ended error fault file find fit flash float floor flush gamma get given high hold hz
    i2c idle ilistdir init inverted ioctl join key label left level lines list listen lit load locked lux
    measure mem32 mount name newline note number numbers off on open options output overflowed pack pad peek
    percent period pin pins play playing poll port power program property raw read reading readinto real
    reason record refresh reg registers release remove replace request restart run rx save scale scl sda send
    sequence serve set show size sleep sleep_ms source start stat state staticmethod status statvfs step stop
    stream sync target terminal ticks_ms timing toggle tx uart umount usb usb_drive value wait waiting wire
    work write
    """.split()  # noqa: SIM905
)
"""Ours that an interpreter may have too, so `x.read` could mean either. A test looks for more."""

_Function = ast.FunctionDef | ast.AsyncFunctionDef


def _bound(body: Iterable[ast.AST]) -> Iterator[str]:
    """The names that these statements bind, outside any function or class among them."""
    for node in body:
        if isinstance(node, _Function | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.alias):
            yield node.asname or node.name
        else:
            yield from _bound(ast.iter_child_nodes(node))


def members(kind: ast.ClassDef) -> set[str]:
    attributes = [node for node in ast.walk(kind) if isinstance(node, ast.Attribute)]
    return {*_bound(kind.body), *(each.attr for each in attributes if ast.unparse(each.value) == "self")}


def _scopes(files: Mapping[str, list[ast.Module]]) -> Iterator[set[str]]:
    """Each set of names that must stay apart."""
    classes = [node for trees in files.values() for tree in trees for node in tree.body]
    own: dict[str, set[str]] = {}
    bases: dict[str, set[str]] = {}
    for kind in classes:
        if isinstance(kind, ast.ClassDef):
            own.setdefault(kind.name, set()).update(members(kind))
            bases.setdefault(kind.name, set()).update(ast.unparse(each).split(".")[-1] for each in kind.bases)
    for name in own:
        family = [name]
        for each in family:  # The list grows as it goes.
            family += sorted(bases.get(each, set()) - {*family})
        yield {member for each in family for member in own.get(each, ())}
    for trees in files.values():
        yield {name for tree in trees for name in _bound(tree.body)}
    for kind in classes:  # A class's body sees its own names and its file's at once.
        if isinstance(kind, ast.ClassDef):
            outside = [part for node in kind.body for part in _outside_body(node)]
            yield {*_bound(kind.body), *(node.id for node in outside if isinstance(node, ast.Name))}


def _outside_body(node: ast.AST) -> Iterator[ast.AST]:
    """Every part of a statement that runs where the statement stands."""
    if isinstance(node, _Function):
        parts: list[ast.AST] = [
            *node.decorator_list,
            *node.args.defaults,
            *filter(None, node.args.kw_defaults),
        ]
    else:
        parts = [node]
    return (each for part in parts for each in ast.walk(part))


def _fixed(tree: ast.Module) -> Iterator[str]:
    """Constants, whose names the compiler reads; what `getattr` is given; and what comes from outside."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
                yield name
            case ast.Call(ast.Name("getattr" | "hasattr" | "setattr"), [_, ast.Constant(str(name)), *_]):
                yield name
            case ast.Import(aliases):
                yield from (each.asname or each.name for each in aliases)
            case ast.ImportFrom(str(module), aliases) if not module.startswith("backlight."):
                yield from (each.name for each in aliases)


def choose(files: Mapping[str, list[ast.Module]], kept: Collection[str]) -> dict[str, str]:
    """From each name that may change to its short one. `files` has the modules that each will hold."""
    scopes = list(_scopes(files))
    fixed = {*kept, *INTERPRETERS_NAMES}
    fixed.update(name for trees in files.values() for tree in trees for name in _fixed(tree))
    letters = string.ascii_letters
    supply = ["_" + "".join(word) for size in (1, 2) for word in itertools.product(letters, repeat=size)]
    short: dict[str, str] = {}
    for name in (name for scope in scopes for name in sorted(scope)):
        if name not in short and name not in fixed and not name.startswith("__"):
            taken = {short.get(other) for scope in scopes if name in scope for other in scope} | fixed
            short[name] = next(word for word in supply if word not in taken)
    return short


def _globals_of(function: _Function) -> set[str]:
    tables = symtable.symtable(ast.unparse(function), "", "exec").get_children()
    for table in tables:  # The list grows as it goes.
        tables += table.get_children()
    symbols = [symbol for table in tables for symbol in table.get_symbols()]
    names = {symbol.get_name() for symbol in symbols if symbol.is_global()}
    if both := names & {symbol.get_name() for symbol in symbols if not symbol.is_global()}:
        raise ValueError(f"{function.name} has {min(both)} as both a global and a local name")
    return names


def apply(tree: ast.Module, short: Mapping[str, str]) -> None:
    """Rename in place. Local variables keep their names, which a compiled file does not hold."""
    own = set(_bound(tree.body))

    def rename(node: ast.AST, visible: Collection[str]) -> None:
        def seen(name: str) -> str:
            return short.get(name, name) if name in visible else name

        inner: list[tuple[ast.AST, Collection[str]]] = [
            (each, visible) for each in ast.iter_child_nodes(node)
        ]
        if isinstance(node, ast.Name):
            node.id = seen(node.id)
        elif isinstance(node, ast.Attribute):
            node.attr = short.get(node.attr, node.attr)
        elif isinstance(node, ast.Global):
            node.names = [seen(name) for name in node.names]
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                bound = seen(alias.asname or alias.name)
                if getattr(node, "is_ours", False):
                    alias.name = short.get(alias.name, alias.name)
                alias.asname = None if bound == alias.name else bound
        elif isinstance(node, ast.ClassDef):
            node.name = seen(node.name)
            inner = [(each, {*own, *_bound(node.body)}) for each, _ in inner]
        elif isinstance(node, _Function):
            is_pio = "asm_pio" in str([ast.unparse(each) for each in node.decorator_list])
            inside = set() if is_pio else _globals_of(node) & own & {*visible}
            inner = [(each, inside if each in node.body else visible) for each, _ in inner]
            node.name = seen(node.name)
        for child, names in inner:
            rename(child, names)

    rename(tree, own)
