"""What an STM32F4 needs after a soft reset. The registers go by the reference manual's names."""

from micropython import const

from backlight_safe_parts.words import mem32

_TIM_CR1 = const(0x00)
_ARPE_AND_CEN = const(0x81)
_TIM_EGR = const(0x14)
_UG = const(1)
_TIM_CCMR1 = const(0x18)  # A byte for each channel, and two channels to a register
_MODE_BITS = const(0x63)  # CCxS, and the upper two of OCxM
_PWM_OUTPUT = const(0x60)
_TIM_CCER = const(0x20)  # Four bits for each channel, its enable first
_TIM_CNT = const(0x24)
_TIM_ARR = const(0x2C)

_I2C_BLOCKS = const((0x40005400, 0x40005800, 0x40005C00))
_I2C_CR1 = const(0x00)
_SWRST = const(0x8000)
_I2C_CR2 = const(0x04)
_ITEVTEN = const(0x200)  # Only a target sets it.


def restart_timers(timers: int) -> None:
    """A timer has lost only its enables: of the counter, and of each channel in a PWM mode."""
    import stm  # type: ignore[import-not-found]

    for number in range(15):
        if timers >> number & 1:
            base = getattr(stm, f"TIM{number}")
            # Go on from the very end of a period, so that the first pulse is neither cut short nor drawn out.
            mem32[base + _TIM_EGR] = _UG
            mem32[base + _TIM_CNT] = mem32[base + _TIM_ARR]
            for channel in range(4):
                mode = mem32[base + _TIM_CCMR1 + 4 * (channel >> 1)] >> 8 * (channel & 1)
                if mode & _MODE_BITS == _PWM_OUTPUT:
                    mem32[base + _TIM_CCER] |= 1 << 4 * channel
            mem32[base + _TIM_CR1] = _ARPE_AND_CEN


def free_i2c_lines() -> None:
    """An I2C target that was switched off in mid-transfer holds its lines until it is reset."""
    for base in _I2C_BLOCKS:
        if mem32[base + _I2C_CR2] & _ITEVTEN:
            mem32[base + _I2C_CR1] = _SWRST
            mem32[base + _I2C_CR1] = 0
