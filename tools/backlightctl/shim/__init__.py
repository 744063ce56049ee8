"""The board modules for CPython, so that the firmware runs unchanged on a virtual clock."""

from .board import ShimBoard
from .errors import NotModelled, PowerCut

__all__ = ["NotModelled", "PowerCut", "ShimBoard"]
