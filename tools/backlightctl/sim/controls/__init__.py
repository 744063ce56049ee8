"""What is wired to a board's inputs: a scaler, a pot, a knob and buttons. Each works on any `Board`."""
