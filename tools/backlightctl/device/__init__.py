"""A real board: finding it, talking to it and installing on it."""
