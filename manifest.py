# Freezes the firmware into MicroPython: see docs/guides/frozen.md. In your own manifest:
#
#     include("path/to/backlight")
#     include("path/to/backlight", board="blackpill", chips=["apw8739"], inputs=["encoder"], extras=False)
#
# It links the sources as they are now, into build/manifest/. That needs Python 3.11, and no package.
# ruff: noqa: F821 (MicroPython's build supplies `include` and `options`)
import sys
from pathlib import Path

sys.path.insert(0, str(Path("tools").resolve()))  # The build runs a manifest in its own folder.
from backlightctl.build import frozen

choice = options.board, options.chips, options.inputs, options.extras is not False
include(str(frozen.write_afresh(Path("build/manifest"), *choice)))
