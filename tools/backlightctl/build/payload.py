"""The files that go on a board: which ones, and in what form."""

import functools
import subprocess
import tempfile
from collections.abc import Collection
from pathlib import Path

import mpy_cross

from backlightctl.build import link

_PACKAGE = Path(__file__).parents[1]
ROOT = _PACKAGE / "board_files" if (_PACKAGE / "board_files").is_dir() else _PACKAGE.parent.parent
"""Holds lib/, boards/ and firmware/: a folder inside the installed package, or else the checkout."""

RUNTIMES = ("micropython", "circuitpython")
FAMILIES = {
    "pico": "rp2040",
    "generic": "rp2040",
    "pyboard": "stm32",
    "blackpill": "stm32",
    "nucleo": "stm32",
}
SCRIPTS = {"micropython": ("boot.py", "main.py"), "circuitpython": ("code.py",)}

PACKAGE = "lib/backlight/"

Files = dict[str, bytes]


def library() -> dict[str, Path]:
    """Every module's path on a board, and its source."""
    modules = {path.relative_to(ROOT).as_posix(): path for path in sorted((ROOT / "lib").rglob("*.py"))}
    return modules | {f"{PACKAGE}boards/{path.name}": path for path in sorted(ROOT.glob("boards/*.py"))}


def _needed(path: str, runtime: str, board: str | None, chips: Collection[str] | None) -> bool:
    folder, name = Path(path).parent.name, Path(path).stem
    has_bus = chips is None or "apw8739" in chips
    if folder == "boards":
        return board in (None, name) or (board, name) == ("generic", "pico")
    if folder == "chips":
        return name == "driver" or chips is None or name.split("_")[0] in {chip.rstrip("a") for chip in chips}
    if name.endswith("_bus") and not has_bus:
        return False
    if runtime == "circuitpython":
        native = name in ("backlight_safe", "core", "plain", "viper", "thumb")
        return name.startswith("circuitpy") if folder == "ports" else not native
    if name == "viper" and board:
        return False  # An interpreter that can load it can load the Thumb core.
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


@functools.cache
def _linked(runtime: str, board: str | None, chips: frozenset[str] | None) -> Files:
    files = sources(runtime, board, chips)
    inside = [path for path in files if path.startswith(PACKAGE)]
    modules = {
        path.removeprefix(PACKAGE).removesuffix(".py").replace("/", "."): files.pop(path) for path in inside
    }
    files |= {path: link.join("", [source]) for path, source in files.items() if path.startswith("lib/")}
    return files | {f"{PACKAGE}{name}.py": source for name, source in link.link(modules).items()}


def linked(runtime: str, board: str | None = None, chips: Collection[str] | None = None) -> Files:
    """`sources`, joined into the few files that a board loads."""
    return dict(_linked(runtime, board, None if chips is None else frozenset(chips)))


def build(runtime: str, board: str | None = None, chips: Collection[str] | None = None) -> Files:
    """Exactly what goes on the board, less backlight.json. CircuitPython cannot load MicroPython's .mpy."""
    files = linked(runtime, board, chips)
    if runtime == "micropython":
        for path in [path for path in files if path.startswith("lib/")]:
            source = link.name_built_ins(files.pop(path))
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
