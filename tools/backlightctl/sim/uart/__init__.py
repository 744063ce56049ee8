"""A serial line to one of the board's UARTs: the far end, and what every processor's block has in common."""
