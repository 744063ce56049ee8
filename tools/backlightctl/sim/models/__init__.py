"""Models of the driver ICs, written from their datasheets and sharing nothing with the drivers.

A model sees only pin levels and bus bytes. It computes LED current, follows its chip's states, takes
injected faults, and records each broken limit in `violations`. `Model` describes what they have in common.
"""

from collections.abc import Collection
from importlib import import_module
from typing import Any

from backlightctl.chips import CHIPS

from .base import Model
from .smbus import Transfer
from .violations import Violation

__all__ = ["MODELS", "PARTS", "Model", "Transfer", "Violation", "make_model"]


def _find(path: str) -> type[Model]:
    module, name = path.split(".")
    model: type[Model] = getattr(import_module(f"{__name__}.{module}"), name)
    return model


MODELS = {name: _find(chip.model) for name, chip in CHIPS.items()}

PARTS: dict[str, tuple[str, ...]] = {chip: model.PARTS for chip, model in MODELS.items()}
"""The keywords that `make_model` takes for each chip."""


def make_model(chip: str, wired: Collection[str], **parts: Any) -> Model:
    """A chip, powered from t = 0, whose `wired` pins go to the microcontroller. The others are strapped.

    `parts` describe the board around the chip. One that is left out, or None, takes its default.
    """
    if chip not in MODELS:
        raise ValueError(f"unknown chip {chip!r}; known: {', '.join(MODELS)}")
    for part in parts:
        if part not in PARTS[chip]:
            raise ValueError(f"{chip} has no part {part!r}; known: {', '.join(PARTS[chip])}")
    return MODELS[chip](wired, **{part: value for part, value in parts.items() if value is not None})
