"""The board modules for CPython, so that the firmware runs unchanged on a virtual clock."""

from .board import ShimBoard
from .errors import NotModelled, PowerCut
from .stm32.tables import STM32_BOARDS

__all__ = ["STM32_BOARDS", "NotModelled", "PowerCut", "ShimBoard"]
