"""CircuitPython on the RP2040, the RP2350 and the STM32."""
