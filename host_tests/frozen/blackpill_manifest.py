# ruff: noqa: F821 (MicroPython's build supplies `include`)
include("$(PORT_DIR)/boards/manifest.py")
include("../..", board="blackpill", chips=["apw8739"], inputs=["encoder", "ambient", "thermal"], extras=False)
