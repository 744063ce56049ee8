"""The board as a target on someone else's I2C bus: that controller, and each processor's block."""
