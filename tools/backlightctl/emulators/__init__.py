"""Emulated boards that run the official interpreter images. Each implements `backlightctl.board.Board`."""
