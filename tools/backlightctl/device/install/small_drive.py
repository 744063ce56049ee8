"""Fits an install to the drive of an STM32 that runs MicroPython."""

from typing import NamedTuple

from backlightctl.build import payload, stm32_drive
from backlightctl.device.install import changes
from backlightctl.device.install.target import Target
from backlightctl.sim.configuration import NAME, Configuration


class Install(NamedTuple):
    files: payload.Files
    lacks: list[str]
    """The extras that have no room."""
    needless: list[str]
    """MicroPython's own files that must make room."""


def fit(target: Target, configuration: Configuration) -> Install:
    """Only reads. What comes back may still be too large."""
    board, own = configuration.board, {NAME: configuration.data}
    there = changes.room(target) - stm32_drive.SAVED_BYTES
    room = there - payload.clusters(own)
    if there < stm32_drive.size(board):  # The internal drive gets what `check` says, and the same each time.
        room = min(room, stm32_drive.usual_room(board))
    files, lacks = payload.fitted(
        board, configuration.chips, configuration.inputs, room, configuration.extras
    )
    return Install(
        files | own, lacks, _factory_files(target) if payload.clusters(files | own) > there else []
    )


def _factory_files(target: Target) -> list[str]:
    found = target.survey(stm32_drive.FACTORY_FILES)
    return [
        name
        for name, start in stm32_drive.FACTORY_FILES.items()
        if name in found and found[name].digest and target.read(name).startswith(start)
    ]
