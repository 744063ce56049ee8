"""The STM32F4's timers and pins, and MicroPython's stm32 port on top of them."""
