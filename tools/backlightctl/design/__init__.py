"""Component values for each chip. One module per chip has a `design()` that returns a `Report`.

Every quantity is in SI base units. The command line imports this package for `--help`, so it loads nothing.
"""
