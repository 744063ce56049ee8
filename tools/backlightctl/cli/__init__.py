"""The `backlightctl` command."""
