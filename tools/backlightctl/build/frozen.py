"""The library as sources for MicroPython's own build to compile into the interpreter, and their manifest.

The repository's manifest.py runs this inside that build, so it may import only the standard library.
"""

import hashlib
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from backlightctl.build import extras, link, payload

LABEL_MODULE = "backlight_frozen"
"""Its `LABEL` is a `Label` as text. A board can import it, and in an image it can be searched for."""

_LABEL = re.compile(rb"frozen backlight (\S+) ([0-9a-f]{8}) for ([a-z0-9 ]*);")
_NAMED_FOLDERS = "boards", "chips", "inputs"
_CATALOGUE = payload.PACKAGE + "options/catalogue.py"
_NO_FILES = b'_FROZEN_FILES = ""'


@dataclass(frozen=True)
class Label:
    """What a frozen library is."""

    version: str
    digest: str
    """Of the sources, which tells two checkouts of one version apart."""
    names: tuple[str, ...]
    """Its boards, chips and inputs."""

    def __str__(self) -> str:
        return f"frozen backlight {self.version} {self.digest} for {' '.join(self.names)};"

    def difference(self) -> str | None:
        """From the library that this tool carries."""
        if self.version != payload.version():
            return f"the frozen library is version {self.version}, and backlightctl is {payload.version()}"
        if self.digest != _digest():
            return (
                f"the frozen library is version {self.version} too, but from other sources than backlightctl"
            )
        return None


def find_label(data: bytes) -> Label | None:
    found = _LABEL.search(data)
    return Label(found[1].decode(), found[2].decode(), tuple(found[3].decode().split())) if found else None


def _digest() -> str:
    sources = b"".join(path.read_bytes() for path in payload.library().values())
    return hashlib.sha256(sources.replace(b"\r\n", b"\n")).hexdigest()[:8]


def _named(sources: payload.Files, folder: str) -> list[str]:
    """The modules of this folder that a configuration can name, and a base class or two."""
    paths = [Path(path) for path in sources if path.startswith(f"{payload.PACKAGE}{folder}/")]
    return sorted(path.stem for path in paths if path.stem.isalnum())


def library(
    board: str | None = None,
    chips: payload.Names = None,
    inputs: payload.Names = None,
    debug: bool = False,
    with_extras: bool = True,
) -> payload.Files:
    """The modules to freeze. The choice is as for `payload.sources`."""
    if board not in (None, *payload.FAMILIES):
        raise ValueError(f"board must be one of {', '.join(payload.FAMILIES)}, not {board!r}")
    sources = payload.sources("micropython", board, chips, inputs, () if with_extras else list(extras.EXTRAS))
    named = {folder: _named(sources, folder) for folder in _NAMED_FOLDERS}
    for folder, wanted in ("chips", chips), ("inputs", inputs):
        if unknown := [name for name in wanted or () if name not in named[folder]]:
            raise ValueError(f"{folder} must be a list of the library's {folder}, and {unknown[0]!r} is none")

    modules = [f"{folder}.{name}" for folder, names in named.items() for name in names]
    listing = " ".join(each.replace(".", "/") if debug else link.home(each) for each in modules)
    sources[_CATALOGUE] = sources[_CATALOGUE].replace(_NO_FILES, _NO_FILES[:-1] + f'{listing}"'.encode())
    if not debug:
        sources = payload.with_u_names(payload.join(sources, "micropython", board))
    label = Label(payload.version(), _digest(), tuple(name for names in named.values() for name in names))
    sources[f"lib/{LABEL_MODULE}.py"] = f'LABEL = "{label}"\n'.encode()
    return {path: source for path, source in sources.items() if path.startswith("lib/")}


def with_manifest(modules: payload.Files, debug: bool = False) -> payload.Files:
    """Level 3 drops the line numbers."""
    lines = ["# Written by backlightctl. Name this file in an include() of your own manifest."]
    lines += [
        f'module("{path.removeprefix("lib/")}", base_path="lib", opt={2 if debug else 3})'
        for path in sorted(modules)
    ]
    return modules | {"manifest.py": "\n".join([*lines, ""]).encode()}


def write_afresh(
    folder: Path, board: str | None, chips: payload.Names, inputs: payload.Names, with_extras: bool
) -> Path:
    """Returns the manifest. MicroPython's build goes by the files' times, so all of them must be new."""
    files = with_manifest(library(board, chips, inputs, with_extras=with_extras))
    root = folder / (board or "any")
    shutil.rmtree(root, ignore_errors=True)
    for path, data in files.items():
        (root / path).parent.mkdir(parents=True, exist_ok=True)
        (root / path).write_bytes(data)
    return root / "manifest.py"
