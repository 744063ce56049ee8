"""Joins `backlight_safe` and its parts into one file, since outputs are stuck while each is found."""

import ast
from collections.abc import Iterator, Mapping

from backlightctl.build import link, prune

MAIN = "lib/backlight_safe.py"
PARTS = "lib/backlight_safe_parts/"

_ORDER = ("words", "note", "rp2", "stm32")
_PUBLIC = (
    *("SLOTS", "FIRST_SPARE", "address", "keep", "kept"),
    *("held", "timers", "protect", "offer", "note_timer", "release", "boot"),
)


def _is_of_a_part(node: ast.AST) -> bool:
    return isinstance(node, ast.ImportFrom) and f"lib/{node.module}".replace(".", "/").startswith(PARTS)


def _shared(trees: list[ast.Module]) -> set[str]:
    """The names that only the parts share. Made private, they get short names, and a const costs nothing."""
    imports = [node for tree in trees for node in ast.walk(tree) if _is_of_a_part(node)]
    return {part.name for node in imports for part in ast.walk(node) if isinstance(part, ast.alias)} - {
        *_PUBLIC
    }


class _Merger(ast.NodeTransformer):
    def __init__(self, private: set[str]) -> None:
        self._private = private

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        return ast.Pass() if _is_of_a_part(node) else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Name("_" + node.id, node.ctx) if node.id in self._private else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if node.name in self._private:
            node.name = "_" + node.name
        return self.generic_visit(node)


def _spent(tree: ast.Module) -> Iterator[str]:
    """The functions that only the import runs."""
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    needed = [name for name in functions if name in _PUBLIC]
    for name in needed:  # The list grows as it goes.
        named = {node.id for node in ast.walk(functions[name]) if isinstance(node, ast.Name)}
        needed += (named & functions.keys()) - {*needed}
    return (name for name in functions if name not in needed)


def join(files: Mapping[str, bytes], facts: prune.Facts) -> bytes:
    """From sources by path. The file's last line frees what has done its work."""
    trees = [ast.parse(files[path]) for path in (*(f"{PARTS}{name}.py" for name in _ORDER), MAIN)]
    merger = _Merger(_shared(trees))
    joined = link.join("", [ast.unparse(merger.visit(tree)).encode() for tree in trees], facts)
    return joined + f"del {', '.join(_spent(ast.parse(joined)))}\n".encode()
