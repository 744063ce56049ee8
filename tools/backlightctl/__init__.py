"""The host side of backlight: simulators, emulators and the command line."""
