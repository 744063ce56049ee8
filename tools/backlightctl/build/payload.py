"""The files that go on a board: which ones, and in what form."""

import functools
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterable
from pathlib import Path, PurePosixPath

from backlightctl.build import (
    boot_script,
    built_ins,
    extras,
    imports,
    link,
    name_order,
    pack,
    prune,
    safe,
    selection,
    stm32_drive,
    texts,
)

_PACKAGE = Path(__file__).parents[1]
ROOT = _PACKAGE / "board_files" if (_PACKAGE / "board_files").is_dir() else _PACKAGE.parent.parent
"""Holds lib/, boards/ and firmware/: a folder inside the installed package, or else the checkout."""

RUNTIMES = ("micropython", "circuitpython")
FAMILIES = {
    "pico": "rp2",
    "pico2": "rp2",
    "generic": "rp2",
    "pyboard": "stm32",
    "blackpill": "stm32",
    "nucleo": "stm32",
}
SCRIPTS = {"micropython": ("boot.py", "main.py"), "circuitpython": ("code.py",)}

PACKAGE = "lib/backlight/"
_INIT = PACKAGE + "__init__"
# littlefs keeps a file of up to this size inside its folder's record, which every import reads several times.
# Padding the small ones, which the loader ignores, saves 20 ms at start-up.
_INLINE_BYTES = 512
_PRIMED = 0.9  # What a file takes in the archive, against deflating it alone
_SQUEEZED_BYTES = 2048  # The most that short errors and deflating thoroughly could save
# Ends each module of a debug build. Dozens of imports would otherwise leave an STM32's heap in small pieces.
_COLLECT = b'\n__import__("gc").collect()\n'

Files = dict[str, bytes]
Names = Collection[str] | None


def version() -> str:
    """The firmware's, which is the tool's too."""
    source = (ROOT / PACKAGE / "__init__.py").read_text()
    return source.partition('__version__ = "')[2].partition('"')[0]


def library() -> dict[str, Path]:
    """Every module's path on a board, and its source."""
    modules = {path.relative_to(ROOT).as_posix(): path for path in sorted((ROOT / "lib").rglob("*.py"))}
    return modules | {f"{PACKAGE}boards/{path.name}": path for path in sorted(ROOT.glob("boards/*.py"))}


def _module(path: str) -> str:
    return path.removeprefix(PACKAGE).removesuffix(".py").replace("/", ".")


def _modules(files: Files) -> dict[str, bytes]:
    """The package's, by dotted name."""
    return {_module(path): source for path, source in files.items() if path.startswith(PACKAGE)}


def sources(
    runtime: str,
    board: str | None = None,
    chips: Names = None,
    inputs: Names = None,
    without: Collection[str] = (),
) -> Files:
    """The start-up scripts and the modules for this board, these chips and these inputs.

    Without a board or without chips, it is for all of them. Inputs that are left out go the way of the chips:
    all with all, and none with some. `without` names extras.
    """
    files = {path: source.read_bytes() for path, source in library().items()}
    left_out = extras.modules_of(without)
    for module in left_out & extras.STAND_INS.keys():
        files[f"{PACKAGE}{module.replace('.', '/')}.py"] = extras.STAND_INS[module]
    modules = _modules(files)
    wanted = []
    for folder, names in (
        ("boards.", board and [board]),
        ("chips.", chips),
        ("inputs.", inputs or (None if chips is None else [])),
    ):
        wanted += (
            [each for each in modules if each.startswith(folder)]
            if names is None
            else [folder + name for name in names]
        )
    chosen = selection.choose(
        modules, runtime, FAMILIES[board] if board else None, wanted, left_out - {*extras.STAND_INS}
    )
    files = {
        path: source
        for path, source in files.items()
        if (_module(path) in chosen if path.startswith(PACKAGE) else runtime == "micropython")
    }
    return files | scripts(runtime, board)


def scripts(runtime: str, board: str | None) -> Files:
    """The start-up scripts."""
    files = {name: (ROOT / "firmware" / name).read_bytes() for name in SCRIPTS[runtime]}
    if "boot.py" in files:
        files["boot.py"] = boot_script.fill(files["boot.py"], board, board and FAMILIES[board])
    return files


@functools.cache
def compile_module(name: str, source: bytes, debug: bool = False) -> bytes:
    """A .mpy for ARMv6-M, which every supported board can run. Only `debug` keeps the line numbers."""
    import mpy_cross  # Here, since a frozen build compiles nothing and must do without.

    with tempfile.TemporaryDirectory() as folder:
        source_path, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_path.write_bytes(source)
        arguments = [
            "-march=armv6m",
            "-O2" if debug else "-O3",
            "-s",
            name,
            "-o",
            str(output),
            str(source_path),
        ]
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise SyntaxError(f"{name}: {complaint.strip()}")
        return output.read_bytes()


@functools.cache
def linker() -> link.Linker:
    outsiders = [path.read_bytes() for path in (*ROOT.glob("firmware/*.py"), *ROOT.glob("lib/*.py"))]
    return link.Linker(_modules({path: source.read_bytes() for path, source in library().items()}), outsiders)


def short_names() -> dict[str, str]:
    return linker().short


@functools.cache
def _linked(items: tuple[tuple[str, bytes], ...], runtime: str, family: str | None) -> Files:
    files, facts = dict(items), prune.facts(runtime, family)
    joined = {f"{PACKAGE}{name}.py": source for name, source in linker().link(_modules(files), facts).items()}
    if safe.MAIN in files:
        joined[safe.MAIN] = safe.join(files, facts)
    return joined | {path: source for path, source in files.items() if not path.startswith("lib/")}


def join(files: Files, runtime: str, board: str | None) -> Files:
    return dict(_linked(tuple(files.items()), runtime, FAMILIES[board] if board else None))


def linked(
    runtime: str,
    board: str | None = None,
    chips: Names = None,
    inputs: Names = None,
    without: Collection[str] = (),
) -> Files:
    """`sources`, joined into the few files that a board loads."""
    return join(sources(runtime, board, chips, inputs, without), runtime, board)


def with_u_names(files: Files) -> Files:
    """Linked files as they are compiled. The package's `__init__` makes up for a u name that is missing."""
    files = {
        path: built_ins.rename(data) if path.startswith(PACKAGE) else data for path, data in files.items()
    }
    return files | {_INIT + ".py": built_ins.FALLBACK + files[_INIT + ".py"]}


@functools.cache
def _compiled_small(name: str, source: bytes) -> bytes:
    """Without its name, which only a traceback shows."""
    return compile_module("", name_order.ordered(source, compile_module("", source)))


def _compiled(files: Files, compiler: Callable[[str, bytes], bytes] = compile_module) -> Files:
    files = with_u_names(files)
    for path in [path for path in files if path.startswith("lib/")]:
        files[path.removesuffix(".py") + ".mpy"] = compiler(Path(path).stem, files.pop(path))
    return files


def _packed(files: Files, has_whole_errors: bool = True, is_thorough: bool = False) -> Files:
    """From linked files. There is no room for the cores in plain Python, so the whole needs Arm code."""
    lines: list[str] = []
    files = {
        path: imports.relative(texts.take_out(data, lines)) if path.startswith(PACKAGE) else data
        for path, data in files.items()
    }
    if not has_whole_errors:
        lines = list(map(texts.cut_short, lines))
    files = _compiled(files, _compiled_small)
    inside = {path.removeprefix(PACKAGE): data for path, data in files.items() if path.startswith(PACKAGE)}
    for fallback in "dimming_plain.mpy", "ports_stm32_step_plain.mpy":
        del inside[fallback]
    inside[pack.MAIN + ".mpy"] = inside.pop("__init__.mpy")
    header = inside["dimming_thumb.mpy"][:3]
    loader = link.join("", [(ROOT / PACKAGE / "packed.py").read_bytes()]) + pack.EXPORTS
    return {path: data for path, data in files.items() if not path.startswith(PACKAGE)} | {
        _INIT + ".mpy": pack.archive(
            header + compile_module("__init__", loader)[len(header) :], inside, lines, is_thorough
        )
    }


def _estimator(
    board: str, chips: Names, inputs: Names, least: Collection[str]
) -> Callable[[list[str]], float]:
    """About how many more bytes the archive takes without only some extras than without all of `least`."""

    def paths(without: Collection[str]) -> set[str]:
        modules = _modules(sources("micropython", board, chips, inputs, without))
        present = modules.keys() - extras.modules_of(without)  # Less the stand-ins
        return {f"{PACKAGE}{link.home(module)}.py" for module in present}

    always, everything = paths(least), linked("micropython", board, chips, inputs)
    sizes = {path: len(zlib.compress(compile_module("", everything[path]))) for path in paths([]) - always}
    return lambda without: _PRIMED * sum(sizes[path] for path in paths(without) - always)


def fitted(
    board: str, chips: Names, inputs: Names, room: int, named: Collection[str] = ()
) -> tuple[Files, list[str]]:
    """MicroPython's files for an STM32, within `room` bytes if they can be, and the extras that they lack.

    The extras that are `named` go in whatever the room.
    """

    @functools.cache
    def lacking(absent: tuple[str, ...], is_thorough: bool) -> Files:
        files = linked("micropython", board, chips, inputs, absent)
        return _packed(files, extras.WHOLE_ERRORS not in absent, is_thorough)

    def made(without: Collection[str], is_thorough: bool = False) -> Files:
        return lacking(tuple(each for each in without if each not in named), is_thorough)

    # A build takes a second, so the extras are chosen by estimate, and the last go again if that was too low.
    least = [each for each in extras.EXTRAS if each != extras.WHOLE_ERRORS and each not in named]
    without = list(extras.EXTRAS)
    if (spare := room - clusters(made(least))) >= 0:
        spare += -len(made(least)[_INIT + ".mpy"]) % 512
        added = _estimator(board, chips, inputs, least)
        without = extras.left_out(lambda without: added([each for each in without if each in least]) <= spare)
        while clusters(made(without)) > room:
            last = [each for each in least if each not in without][-1]
            without = [each for each in least if each in (*without, last)]
    files = made(least)
    if spare >= 0:
        files = made(without)
    elif extras.WHOLE_ERRORS in without and clusters(files) <= stm32_drive.size(board) + _SQUEEZED_BYTES:
        if room == stm32_drive.usual_room(board):  # On a new drive, these go before the errors' texts do.
            room += stm32_drive.FACTORY_BYTES + stm32_drive.SPARE_BYTES
        for without, is_thorough in (least, False), (least, True), (list(extras.EXTRAS), True):
            if clusters(files := made(without, is_thorough)) <= room:
                break
    return files, [each for each in without if each not in named and _reaches(board, chips, inputs, each)]


def _reaches(board: str, chips: Names, inputs: Names, extra: str) -> bool:
    """One that is for another chip or input is not missed."""
    modules = extras.modules_of([extra])
    return not (modules and modules.isdisjoint(_modules(sources("micropython", board, chips, inputs))))


def build(
    runtime: str,
    board: str | None = None,
    chips: Names = None,
    inputs: Names = None,
    named: Collection[str] = (),
) -> Files:
    """Exactly what goes on the board, less backlight.json. CircuitPython cannot load MicroPython's .mpy."""
    if runtime == "circuitpython":
        return linked(runtime, board, chips, inputs)
    if board and FAMILIES[board] == "stm32":
        files, _ = fitted(board, chips, inputs, stm32_drive.usual_room(board), named)
        if clusters(files) <= stm32_drive.size(board):
            return files
        return _packed(linked(runtime, board, chips, inputs))  # For a larger drive
    files = _compiled(linked(runtime, board, chips, inputs))
    return {
        path: data.ljust(_INLINE_BYTES + 1, b"\0") if ".mpy" in path else data for path, data in files.items()
    }


def debug_build(runtime: str, board: str | None = None, chips: Names = None, inputs: Names = None) -> Files:
    """As `build`, but not linked: a traceback then gives each frame's source file, line and function."""
    files = sources(runtime, board, chips, inputs)
    if runtime == "micropython":
        # All but this, since outputs are stuck while a board looks for each of its parts.
        files[safe.MAIN] = safe.join(files, prune.facts(runtime, FAMILIES[board] if board else None))
        files = {path: source for path, source in files.items() if not path.startswith(safe.PARTS)}
        for path in [path for path in files if path.startswith("lib/")]:
            source = files.pop(path) + (_COLLECT if path.startswith(PACKAGE) else b"")
            compiled = compile_module(path.removeprefix("lib/"), source, debug=True)
            files[path.removesuffix(".py") + ".mpy"] = compiled
    return files


def folder_sizes(paths: Iterable[str]) -> dict[str, int]:
    """The most bytes that each of their folders takes on a FAT drive. The root has an area of its own."""
    entries: dict[str, set[str]] = {}
    for path in map(PurePosixPath, paths):
        for child in (path, *path.parents)[:-2]:
            entries.setdefault(str(child.parent), set()).add(child.name)
    # A folder has "." and "..", and for each name a short entry and one more for each 13 characters.
    return {
        folder: 32 * (2 + sum(1 + -(-len(name) // 13) for name in names)) for folder, names in entries.items()
    }


def clusters(files: Files, cluster: int = 512) -> int:
    """The bytes that these files and their folders take on a FAT drive."""
    sizes = [*folder_sizes(files).values(), *map(len, files.values())]
    return sum(-(-size // cluster) * cluster for size in sizes)
