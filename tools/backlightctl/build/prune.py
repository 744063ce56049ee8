"""Drops what an install can never run: the branches for other boards, and whatever nothing then names."""

import ast
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

Facts = Mapping[str, bool | str]
"""The value of each expression that ends so."""


def facts(runtime: str, family: str | None) -> Facts:
    known: dict[str, bool | str] = {
        "sys.implementation.name": runtime,
        "port.BACKGROUND": runtime == "micropython",
    }
    if family and runtime == "micropython":
        known |= {"port.FAMILY": family, "sys.platform": "rp2" if family == "rp2" else "pyboard"}
        known |= dict.fromkeys(("_RP2", "self._rp2"), family == "rp2")
    return known


class _Folder(ast.NodeTransformer):
    def __init__(self, known: Facts) -> None:
        self._known = known

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        text = "." + ast.unparse(node)
        for ending, value in self._known.items():
            if isinstance(node.ctx, ast.Load) and text.endswith("." + ending):
                return ast.Constant(value)
        return self.generic_visit(node)

    visit_Attribute = visit_Name

    def generic_visit(self, node: ast.AST) -> ast.AST:
        """The parts come first, so that what they become can decide the whole."""
        match super().generic_visit(node):
            case ast.Compare(ast.Constant(left), [ast.Eq()], [ast.Constant(right)]):
                return ast.Constant(left == right)
            case ast.UnaryOp(ast.Not(), ast.Constant(value)):
                return ast.Constant(not value)
            case ast.IfExp(ast.Constant(value), chosen, other):
                return chosen if value else other
            case ast.BoolOp(operator, [ast.Constant(value) as first, *rest]):
                if bool(value) == isinstance(operator, ast.Or):
                    return first
                return self.generic_visit(ast.BoolOp(operator, rest)) if rest[1:] else rest[0]
            case ast.For(_, ast.Tuple([]), _, []):
                return ast.Pass()
            case ast.If(ast.Constant(value), taken, skipped):
                return (taken if value else skipped) or ast.Pass()  # type: ignore[return-value]
        for name in "body", "orelse":
            block = getattr(node, name, None)
            for index, statement in enumerate(block if isinstance(block, list) else ()):
                if isinstance(statement, ast.Return):
                    setattr(node, name, block[: index + 1])  # type: ignore[index]
                    break
        return node


def fold(tree: ast.Module, known: Facts) -> None:
    _Folder(known).visit(tree)


def _uses(node: ast.AST) -> Iterator[str]:
    for part in ast.walk(node):
        match part:
            case ast.Name(name, ast.Load()) | ast.Attribute(_, name) | ast.alias(name):
                yield name
            case ast.Constant(str(text)):
                yield text  # For `getattr`.


def _needless(node: ast.stmt, used: Collection[str]) -> bool:
    """Whether all it does is give a name that is not used to a function or to plain data."""
    match node:
        case ast.FunctionDef(name):
            return name not in used and not name.startswith("__")
        case ast.Assign(targets, value) if all(isinstance(each, ast.Name) for each in targets):
            names = [ast.unparse(each) for each in targets]
            is_plain = not any(isinstance(part, ast.Call) for part in ast.walk(value))
            return is_plain and not any(name in used or name.startswith("__") for name in names)
    return False


def shake(trees: Collection[ast.Module], kept: Collection[str]) -> None:
    """A name counts as used if any of these files has it, whatever it stands for there."""
    used = Counter([*kept, *(name for tree in trees for name in _uses(tree))])
    owners: list[ast.Module | ast.ClassDef]
    owners = [*trees, *(node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))]
    while dropped := [(each, node) for each in owners for node in each.body if _needless(node, used)]:
        for owner, node in dropped:
            used -= Counter(_uses(node))
            owner.body = [each for each in owner.body if each is not node] or [ast.Pass()]
    for node in (node for tree in trees for node in tree.body):
        if isinstance(node, ast.Delete):
            node.targets = [each for each in node.targets if ast.unparse(each) in used]
