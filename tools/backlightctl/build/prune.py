"""Drops what an install can never run: the branches for other boards, and whatever nothing then names."""

import ast
from collections.abc import Collection, Iterator, Mapping

Facts = Mapping[str, bool | str | tuple[()] | None]
"""The value of each expression that ends so."""


def facts(runtime: str, family: str | None) -> Facts:
    known: dict[str, bool | str] = {
        "sys.implementation.name": runtime,
        "port.BACKGROUND": runtime == "micropython",
        "_HANDS_OVER": runtime == "micropython",
    }
    if family and runtime == "micropython":
        known |= {"port.FAMILY": family, "sys.platform": "rp2" if family == "rp2" else "pyboard"}
        known |= dict.fromkeys(("_RP2", "self._rp2"), family == "rp2")
        known["_STM32"] = family == "stm32"
    if family == "stm32" and runtime == "micropython":
        known |= dict.fromkeys(("port.LOWERS_FLOOR", "port.LOWERS_FLOOR_UNASKED", "pulses.PACED"), True)
        known["port.LOCKS_TO_VSYNC"] = known["_port.LOCKS_TO_VSYNC"] = False
    return known


def _end_at_returns(node: ast.AST) -> None:
    for name in "body", "orelse":
        block = getattr(node, name, None)
        for index, statement in enumerate(block if isinstance(block, list) else ()):
            if isinstance(statement, ast.Return):
                setattr(node, name, block[: index + 1])  # type: ignore[index]
                break


class _Folder(ast.NodeTransformer):
    def __init__(self, known: Facts) -> None:
        self._known = known

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        text = "." + ast.unparse(node)
        for ending, value in self._known.items():
            if isinstance(node.ctx, ast.Load) and text.endswith("." + ending):
                return ast.Constant(value)  # type: ignore[arg-type]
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
            case ast.For(_, ast.Tuple([]) | ast.Constant(()), _, []):
                return ast.Pass()
            case ast.If(ast.Constant(value), taken, skipped):
                return (taken if value else skipped) or ast.Pass()  # type: ignore[return-value]
        _end_at_returns(node)
        return node


def fold(tree: ast.Module, known: Facts) -> None:
    _Folder(known).visit(tree)


class _Refuser(ast.NodeTransformer):
    def __init__(self, files: Collection[str]) -> None:
        self._files = files
        self._refusal = ast.parse("load_extra('absent')", mode="eval").body

    def generic_visit(self, node: ast.AST) -> ast.AST:
        match super().generic_visit(node):
            case ast.Call(ast.Name("load_extra"), [ast.Constant(file)]) if file not in self._files:
                return self._refusal
            case ast.Call(ast.Name(), [first]) | ast.Call(first) | ast.Attribute(first, _, ast.Load()):
                return first if first is self._refusal else node
            case ast.Expr(value) | ast.Assign(_, value) if value is self._refusal:
                return ast.Return(self._refusal)
        _end_at_returns(node)
        return node


def refuse(tree: ast.Module, files: Collection[str]) -> None:
    """`load_extra` raises for a file that is not among these, so drop what would have come next."""
    _Refuser(files).visit(tree)


def _uses(node: ast.AST, is_in_class_body: bool = False) -> Iterator[str]:
    """Each name that it reads. Those that can stand for a member of a class come with a dot too."""
    for part in ast.walk(node):
        match part:
            case ast.Name(name, ast.Load()) | ast.alias(name):
                yield from (name, "." + name) if is_in_class_body else (name,)
            case ast.Attribute(_, name) | ast.Constant(str(name)):  # The second is for `getattr`.
                yield from (name, "." + name)


def _names(node: ast.stmt) -> list[str]:
    """What it defines, if all it does is give names to a function or to plain data."""
    names = []
    match node:
        case ast.FunctionDef(name):
            names = [name]
        case ast.Assign(targets, value) if all(isinstance(each, ast.Name) for each in targets):
            if not any(isinstance(part, ast.Call) for part in ast.walk(value)):
                names = [ast.unparse(each) for each in targets]
    return [] if any(name.startswith("__") for name in names) else names


def _reads(node: ast.stmt, is_member: bool) -> Iterator[str]:
    """A method's decorators and defaults see its class's members by their bare names. Its body cannot."""
    if isinstance(node, ast.ClassDef) and not is_member:  # Its members are looked at one by one.
        parts: list[tuple[ast.AST, bool]] = [(each, False) for each in (*node.bases, *node.decorator_list)]
    elif isinstance(node, ast.FunctionDef):
        parts = [(node, False), *((each, is_member) for each in (*node.decorator_list, node.args))]
    else:
        parts = [(node, is_member)]
    return (name for part, is_in_class_body in parts for name in _uses(part, is_in_class_body))


def shake(trees: Collection[ast.Module], kept: Collection[str]) -> None:
    """Keep what can be reached. A name counts wherever reached code has it, whatever it stands for there."""
    owners: list[ast.Module | ast.ClassDef]
    owners = [*trees, *(node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))]
    used = {*kept, *("." + name for name in kept)}
    unreached = {
        node: ("." if isinstance(owner, ast.ClassDef) else "", _names(node))
        for owner in owners
        for node in owner.body
    }
    while reached := [
        node
        for node, (dot, names) in unreached.items()
        if not names or any(dot + name in used for name in names)
    ]:
        for node in reached:
            used.update(_reads(node, is_member=bool(unreached.pop(node)[0])))
    for owner in owners:
        owner.body = [node for node in owner.body if node not in unreached] or [ast.Pass()]
    for node in (node for tree in trees for node in tree.body):
        if isinstance(node, ast.Delete):
            node.targets = [each for each in node.targets if ast.unparse(each) in used]
