"""The official interpreter images: from the user's cache, or else from their publishers."""

import http.client
import os
import urllib.request
from pathlib import Path

from backlightctl.build import uf2_format

TIMEOUT_S = 5

_MICROPYTHON = "https://micropython.org/resources/firmware/"
_CIRCUITPYTHON = "https://downloads.circuitpython.org/bin/raspberry_pi_pico/en_US/"
_RELEASE_DATES = {"1.25.0": "20250415", "1.27.0": "20251209", "1.28.0": "20260406"}

_failures: dict[Path, str] = {}  # So that a dead network costs one wait, and not one for each board.


class ImageMissing(Exception):
    """An image is not in the cache and cannot be downloaded. The message is one line."""


def rp2_micropython(build: str, release: str) -> Path:
    """`build` is the publisher's name for the board, such as RPI_PICO_W."""
    return fetch(f"{_MICROPYTHON}{build}-{_RELEASE_DATES[release]}-v{release}.uf2", _cache("rp2040py"))


def pico_micropython(release: str = "1.27.0") -> Path:
    return rp2_micropython("RPI_PICO", release)


def pico2_micropython() -> Path:
    return rp2_micropython("RPI_PICO2", "1.25.0")


def pico_circuitpython(release: str = "10.0.0") -> Path:
    name = f"adafruit-circuitpython-raspberry_pi_pico-en_US-{release}.uf2"
    return fetch(_CIRCUITPYTHON + name, _cache("rp2040py"))


def blackpill_micropython() -> Path:
    name = "WEACT_F411_BLACKPILL-V31_FLASH_8M-20250911-v1.26.1.hex"
    return fetch(_MICROPYTHON + name, _cache("backlight"))


def fetch(url: str, folder: Path) -> Path:
    """The image of that name in `folder`, downloaded first if it is not there."""
    path = folder / url.rpartition("/")[2]
    if path.is_file():
        return path
    if path in _failures:
        raise ImageMissing(_failures[path])
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_S) as response:
            data = response.read()
        if not _is_whole(path.suffix, data):
            raise ValueError(f"the reply is not a whole {path.suffix} image")
        folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"{path.name}.{os.getpid()}.part")
        partial.write_bytes(data)
        partial.replace(path)
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = " ".join(str(error).split())
        _failures[path] = f"{path} is missing and {url} could not be downloaded: {reason}"
        raise ImageMissing(_failures[path]) from error
    return path


def _cache(name: str) -> Path:
    return Path.home() / ".cache" / name


def _is_whole(suffix: str, data: bytes) -> bool:
    if suffix == ".hex":
        return data.startswith(b":") and data.rstrip().upper().endswith(b":00000001FF")
    try:
        uf2_format.unpack(data)
    except ValueError:
        return False
    return True
