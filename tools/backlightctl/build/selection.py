"""Which modules an install needs: what its chips and inputs import, less other ports' code."""

import ast
import functools
from collections.abc import Collection, Iterator, Mapping

_ENTRIES = ("__init__", "startup", "console")
_ONLY_ON = {
    "micropython": ("ports.micropy.", "ports.rp2.", "ports.stm32.", "storage.files", "storage.handover"),
    "circuitpython": ("ports.circuitpy.", "storage.nvm"),
}
_FAMILY_PREFIXES = ("rp2", "stm32")


def _imports(node: ast.AST) -> Iterator[str]:
    """Each name that may be a module of the package, imported at any depth. The checker's are left out."""
    match node:
        case ast.If(ast.Name("TYPE_CHECKING")):
            return
        case ast.ImportFrom(str(module)) if module.startswith("backlight."):
            inside = module.removeprefix("backlight.")
            yield from (inside, *(f"{inside}.{each.name}" for each in node.names))
        case ast.Call(ast.Name("load" | "load_extra"), [ast.Constant(str(module))]):
            yield module
    for child in ast.iter_child_nodes(node):
        yield from _imports(child)


@functools.cache
def _survey(source: bytes) -> tuple[frozenset[str], frozenset[str]]:
    """What a module imports, and what it declares in NEEDS."""
    tree = ast.parse(source)
    declared = [
        ast.literal_eval(node.value)
        for node in ast.walk(tree)
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "NEEDS"
    ]
    return frozenset(_imports(tree)), frozenset(name for names in declared for name in names)


def choose(
    modules: Mapping[str, bytes],
    runtime: str,
    family: str | None,
    wanted: Collection[str],
    left_out: Collection[str] = (),
) -> set[str]:
    """`wanted` are the modules that are loaded by name. Without a family, every one's code is kept."""
    optional = {name for source in modules.values() for name in _survey(source)[1]}
    foreign = tuple(start for other, starts in _ONLY_ON.items() if other != runtime for start in starts)
    other_families = tuple(each for each in _FAMILY_PREFIXES if family and not family.startswith(each))

    def is_usable(module: str, needs: set[str]) -> bool:
        folder, *rest = module.split(".")
        if module not in modules or module in left_out or module.startswith(foreign):
            return False
        if folder == "ports":
            unneeded = rest[-1] in optional - needs
            return not unneeded and not any(part.startswith(other_families) for part in rest)
        if folder == "inputs":
            return any(each.startswith("inputs.") for each in wanted)
        # An interpreter that can load the viper core can load the Thumb core.
        return not (family and module == "dimming.viper")

    chosen: set[str] = set()
    while True:
        needs = {name for module in chosen for name in _survey(modules[module])[1]}
        reached = {*_ENTRIES, *wanted, *(name for module in chosen for name in _survey(modules[module])[0])}
        usable = {module for module in reached if is_usable(module, needs)}
        if usable == chosen:
            return chosen
        chosen = usable
