"""The files that go on a board: which ones, and in what form."""

import ast
import functools
import subprocess
import tempfile
from collections.abc import Collection
from pathlib import Path

import mpy_cross

_PACKAGE = Path(__file__).parent
ROOT = _PACKAGE / "payload" if (_PACKAGE / "payload").is_dir() else _PACKAGE.parent.parent
"""Holds lib/, boards/ and firmware/: a folder inside the installed package, or else the checkout."""

RUNTIMES = ("micropython", "circuitpython")
FAMILIES = {"pico": "rp2040", "rp2040": "rp2040", "pyboard": "stm32", "blackpill": "stm32", "nucleo": "stm32"}
SCRIPTS = {"micropython": ("boot.py", "main.py"), "circuitpython": ("code.py",)}

Files = dict[str, bytes]


def library() -> dict[str, Path]:
    """Every module's path on a board, and its source."""
    modules = {path.relative_to(ROOT).as_posix(): path for path in sorted((ROOT / "lib").rglob("*.py"))}
    return modules | {f"lib/backlight/boards/{path.name}": path for path in sorted(ROOT.glob("boards/*.py"))}


def _needed(path: str, runtime: str, board: str | None, chips: Collection[str] | None) -> bool:
    folder, name = Path(path).parent.name, Path(path).stem
    has_bus = chips is None or "apw8739" in chips
    if folder == "boards":
        return board in (None, name) or (board, name) == ("rp2040", "pico")
    if folder == "chips":
        return name == "driver" or chips is None or name.split("_")[0] in {chip.rstrip("a") for chip in chips}
    if name.endswith("_bus") and not has_bus:
        return False
    if runtime == "circuitpython":
        native = name in ("backlight_safe", "core", "plain", "viper", "thumb")
        return name.startswith("circuitpy") if folder == "ports" else not native
    if name == "rp2040_vsync" and chips is not None and "cxa3834am" not in chips:
        return False
    if folder == "ports" and not name.startswith("micropy"):
        return name.split("_")[0] in ([FAMILIES[board]] if board else FAMILIES.values())
    return True


def sources(runtime: str, board: str | None = None, chips: Collection[str] | None = None) -> Files:
    """The start-up scripts and the modules for this board and these chips; for all, where left out."""
    paths = {path: source for path, source in library().items() if _needed(path, runtime, board, chips)}
    paths |= {name: ROOT / "firmware" / name for name in SCRIPTS[runtime]}
    return {path: source.read_bytes() for path, source in paths.items()}


@functools.cache
def compile_module(name: str, source: bytes) -> bytes:
    """A .mpy for ARMv6-M, which every supported board can run. Line numbers are left out, for space."""
    with tempfile.TemporaryDirectory() as folder:
        source_path, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_path.write_bytes(source)
        arguments = ["-march=armv6m", "-O3", "-s", name, "-o", str(output), str(source_path)]
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise SyntaxError(f"{name}: {complaint.strip()}")
        return output.read_bytes()


class _Stripper(ast.NodeTransformer):
    """Drops what only people and the type checker read."""

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if ast.unparse(node.test) == "_TYPING" else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "_TYPING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.Assign([node.target], node.value, lineno=node.lineno)

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self.generic_visit(node)
        node.returns = None
        node.body = node.body or [ast.Pass()]
        return node


@functools.cache
def strip_module(source: bytes) -> bytes:
    """Source without comments or annotations. CircuitPython cannot load MicroPython's .mpy files."""
    text = ast.unparse(_Stripper().visit(ast.parse(source)))
    lines = [line for line in text.splitlines() if line]
    return "".join("\t" * ((len(line) - len(line.lstrip())) // 4) + line.lstrip() + "\n" for line in lines).encode()


def build(runtime: str, board: str | None = None, chips: Collection[str] | None = None) -> Files:
    """Exactly what goes on the board, less backlight.json."""
    files = {}
    for path, source in sources(runtime, board, chips).items():
        if not path.startswith("lib/"):
            files[path] = source
        elif runtime == "circuitpython":
            files[path] = strip_module(source)
        else:
            files[path.removesuffix(".py") + ".mpy"] = compile_module(Path(path).stem, source)
    return files


def clusters(files: Files, cluster: int = 512) -> int:
    """The bytes that these files and their folders take on a FAT drive."""
    entries: dict[Path, set[str]] = {}
    for path in map(Path, files):
        for child in (path, *path.parents[:-1]):
            entries.setdefault(child.parent, set()).add(child.name)
    del entries[Path()]  # The root has an area of its own.
    # A folder has "." and "..", and for each name a short entry and one more for each 13 characters.
    folders = [32 * (2 + sum(1 + -(-len(name) // 13) for name in names)) for names in entries.values()]
    return sum(-(-size // cluster) * cluster for size in [*folders, *map(len, files.values())])
