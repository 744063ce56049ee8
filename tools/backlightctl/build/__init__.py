"""From the firmware's sources to a board's files."""
