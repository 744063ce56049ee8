"""The firmware on the shim, wired to the chips' models: what `demo`, `sim` and `trace` run."""
