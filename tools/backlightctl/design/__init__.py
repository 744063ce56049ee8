"""Component values for each chip. One module per chip has a `design()` that returns a `Report`.

The command line offers one option for each of that function's parameters, and takes its help from the
module's `SUMMARY`, `EXAMPLE` and `HELP`. Every quantity is in SI base units.
"""
