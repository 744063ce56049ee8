"""CircuitPython on the RP2040 and on the STM32."""
