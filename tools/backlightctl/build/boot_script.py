"""Fills in firmware/boot.py, which runs on any board as it stands.

Outputs are stuck while a board compiles it, so what is installed has numbers for its names, no comments, and
only the lines for its processor.
"""

import ast

from backlightctl.build import prune

# For each board or family: what the script is for, and what it need not ask the board.
_PROCESSORS: dict[str, tuple[str, prune.Facts]] = {
    "pico": ("an RP2040 ONLY", {"sys.platform": "rp2", "_RP2350": False}),
    "pico2": ("an RP2350 ONLY", {"sys.platform": "rp2", "_RP2350": True}),
    "stm32": ("an STM32 ONLY", {"sys.platform": "pyboard"}),
    "any": ("any board", {}),
}
TARGETS = tuple(_PROCESSORS)


class _Filler(ast.NodeTransformer):
    """Puts each private name's number where the name stood, and drops what the facts have settled."""

    def __init__(self, facts: prune.Facts) -> None:
        self._facts = facts
        self._numbers: dict[str, int] = {}

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        name = ast.unparse(node.targets[0])
        match node.value:
            case ast.Constant(int(number)) | ast.Call(ast.Name("const"), [ast.Constant(int(number))]):
                if name.startswith("_"):
                    self._numbers[name] = number
                    return None
        return None if name in self._facts else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self.visit_Constant(ast.Constant(self._numbers[node.id])) if node.id in self._numbers else node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if isinstance(node.value, int) and node.value > 0xFFFF:
            return ast.Name(f"0x{node.value:08X}")
        return node

    def visit_Try(self, node: ast.Try) -> ast.AST | list[ast.stmt]:
        match node.handlers:
            case [ast.ExceptHandler(body=[ast.Pass(), ast.Raise(None)])]:
                return node.body
        return self.generic_visit(node)


def _is_needless_import(node: ast.stmt, used: set[str]) -> bool:
    match node.body[0] if isinstance(node, ast.Try) else node:
        case ast.Import([alias]) | ast.ImportFrom(_, [alias]):
            return alias.name not in used
    return False


def fill(template: bytes, *targets: str | None) -> bytes:
    """The script for the first of these boards or families that tells the processor, or else for any."""
    title, facts = _PROCESSORS[next(each for each in (*targets, "any") if each in _PROCESSORS)]
    tree = ast.parse(template)
    prune.fold(tree, facts)
    _Filler(facts).visit(tree)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    tree.body = [node for node in tree.body if not _is_needless_import(node, used)]
    lines = [line for line in ast.unparse(tree).splitlines() if line.strip() != "pass"]
    return "\n".join([f"# backlight firmware, for {title}. Made from firmware/boot.py.", *lines, ""]).encode()
