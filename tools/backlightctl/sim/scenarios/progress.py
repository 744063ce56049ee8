"""A sign of life during long work."""

import contextlib
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text


@contextlib.contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner on a terminal's standard error, which leaves nothing behind."""
    console = Console(stderr=True)
    with console.status(Text(text)) if console.is_terminal else contextlib.nullcontext():
        yield
