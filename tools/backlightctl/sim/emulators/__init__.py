"""Emulated boards that run the official interpreter images. Each implements `sim.board.Board`."""
