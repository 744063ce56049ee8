"""Picks where this interpreter keeps its records."""

import sys

if sys.implementation.name == "circuitpython":
    from backlight.storage import nvm as _chosen
else:
    from backlight.storage import files as _chosen  # type: ignore[no-redef]

store = _chosen
