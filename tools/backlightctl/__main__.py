"""`python -m backlightctl`."""

from backlightctl.cli import main

main()
