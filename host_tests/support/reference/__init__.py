"""What the light must be, worked out from the manual. Nothing here imports the firmware or the simulator."""
