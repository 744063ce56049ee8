"""An emulated Pico that runs a MicroPython which was built here."""

import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..images import ImageMissing
from .board import EmulatedPico

_INPUT_POLL = "mp_usbd_cdc_poll_interfaces"


def _address(elf: Path, function: str) -> int:
    try:
        symbols = subprocess.run(["arm-none-eabi-nm", elf], capture_output=True, text=True, check=True).stdout
        return next(
            int(line.split()[0], 16) for line in symbols.splitlines() if line.endswith(f" {function}")
        )
    except (OSError, subprocess.CalledProcessError, StopIteration):
        raise ImageMissing(f"arm-none-eabi-nm could not find {function} in {elf}") from None


class CustomPico(EmulatedPico):
    """`image` is a .uf2 for the RPI_PICO board, with the build's .elf beside it."""

    def __init__(self, image: Path, files: Mapping[str, bytes]) -> None:
        if not image.is_file():
            raise ImageMissing(f"{image} is missing: make frozen builds one")
        super().__init__(None)
        input_poll = _address(image.with_suffix(".elf"), _INPUT_POLL)
        self._runtime = replace(self._runtime, image=lambda: image, input_poll=input_poll)
        self._new_chip(0, self._runtime.flash(files))
