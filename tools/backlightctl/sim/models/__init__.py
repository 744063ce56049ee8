"""Models of the five driver ICs, written from their datasheets and sharing nothing with the drivers.

A model sees only pin levels and bus bytes. It computes LED current, follows its chip's states, takes
injected faults, and records each broken limit in `violations`. `Model` describes what they have in common.
"""

from collections.abc import Collection
from typing import Any

from .anx6934 import Anx6934
from .ap3064 import Ap3064
from .apw8739 import Apw8739
from .ax7701 import Ax7701, Ax7701a
from .base import Model
from .cxa3834am import Cxa3834am
from .smbus import Transfer
from .violations import Violation

__all__ = [
    "MODELS",
    "PARTS",
    "Anx6934",
    "Ap3064",
    "Apw8739",
    "Ax7701",
    "Ax7701a",
    "Cxa3834am",
    "Model",
    "Transfer",
    "Violation",
    "make_model",
]

MODELS: dict[str, type[Model]] = {
    model.name: model for model in (Anx6934, Ap3064, Ax7701, Ax7701a, Cxa3834am, Apw8739)
}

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
