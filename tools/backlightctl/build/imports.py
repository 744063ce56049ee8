"""Makes the imports between linked files fewer. Each name that one brings takes room in both files."""

import ast
import re
from collections.abc import Iterator, Mapping


def _ours(node: ast.AST) -> Iterator[ast.ImportFrom]:
    """The imports of names from other linked files, which the linker has marked."""
    return (each for each in ast.walk(node) if isinstance(each, ast.ImportFrom) and hasattr(each, "is_ours"))


def _constants(tree: ast.Module) -> dict[str, ast.Assign]:
    """The numbers that a file offers to others. The compiler sees to those with a leading underscore."""
    found = {}
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [ast.Constant(int())])):
                if not name.startswith("_"):
                    found[name] = node
    return found


class _Inliner(ast.NodeTransformer):
    def __init__(self, values: Mapping[str, ast.expr]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._values.get(node.id, node) if isinstance(node.ctx, ast.Load) else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.names = [each for each in node.names if (each.asname or each.name) not in self._values]
        return node if node.names else ast.Pass()


def inline_constants(trees: Mapping[str, ast.Module]) -> None:
    """Put each `const` number where it is used. Its name is then plain data, which `prune.shake` can drop."""
    offered: dict[str, dict[str, ast.expr]] = {}
    for file, tree in trees.items():
        own = offered[f"backlight.{file}".removesuffix(".__init__")] = {}
        for name, made in _constants(tree).items():
            own[name] = made.value = made.value.args[0]  # type: ignore[attr-defined]
    for own, tree in zip(offered.values(), trees.values(), strict=True):
        values = dict(own)
        for node in _ours(tree):
            theirs = offered.get(str(node.module), {})
            values |= {
                each.asname or each.name: theirs[each.name] for each in node.names if each.name in theirs
            }
        _Inliner(values).visit(tree)


def merge(tree: ast.Module) -> None:
    """Join a file's own imports from each other file into the first of them."""
    first: dict[str | None, ast.ImportFrom] = {}
    for node in [each for each in _ours(tree) if each in tree.body]:
        if (earlier := first.setdefault(node.module, node)) is not node:
            known = {ast.unparse(each) for each in earlier.names}
            earlier.names += [each for each in node.names if ast.unparse(each) not in known]
            tree.body.remove(node)


def relative(source: bytes) -> bytes:
    """A linked file's imports from the others, without the package's name."""
    return re.sub(rb"(?m)^(\t*)from backlight(?:\.(\w+))? import ", rb"\1from .\2 import ", source)
