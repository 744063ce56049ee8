"""What differs between the RP2040 and the RP2350, from the register headers of pico-sdk 2.2.0."""

from collections.abc import Mapping
from dataclasses import dataclass

Fields = Mapping[str, tuple[int, int]]
"""A register's fields: the lowest bit and the width of each."""


@dataclass(frozen=True)
class Layout:
    name: str
    system_hz: int
    io_bank_base: int
    pads_base: int
    pad_reset: int
    sio_out: int
    sio_enable: int
    sio_stride: int
    """From a SIO register to its SET, and on to its CLR and XOR."""
    pwm_base: int
    slices: int
    dma_channels: int
    dma_trigger: int
    dma_abort: int
    dma_count_bits: int
    dma_ctrl: Fields
    first_wrap_dreq: int
    pio_bases: tuple[int, ...]
    i2c_bases: tuple[int, int]
    adc_base: int


_SHARED_CTRL = {
    "enable": (0, 1),
    "high_pri": (1, 1),
    "size": (2, 2),
    "inc_read": (4, 1),
    "write_err": (29, 1),
    "read_err": (30, 1),
    "ahb_err": (31, 1),
}

RP2040 = Layout(
    name="RP2040",
    system_hz=125_000_000,
    io_bank_base=0x4001_4000,
    pads_base=0x4001_C000,
    pad_reset=0x56,
    sio_out=0x10,
    sio_enable=0x20,
    sio_stride=4,
    pwm_base=0x4005_0000,
    slices=8,
    dma_channels=12,
    dma_trigger=0x430,
    dma_abort=0x444,
    dma_count_bits=32,
    dma_ctrl=_SHARED_CTRL
    | {
        "inc_write": (5, 1),
        "ring_size": (6, 4),
        "ring_sel": (10, 1),
        "chain_to": (11, 4),
        "treq_sel": (15, 6),
        "irq_quiet": (21, 1),
        "bswap": (22, 1),
        "sniff_en": (23, 1),
        "busy": (24, 1),
    },
    first_wrap_dreq=24,
    pio_bases=(0x5020_0000, 0x5030_0000),
    i2c_bases=(0x4004_4000, 0x4004_8000),
    adc_base=0x4004_C000,
)

RP2350 = Layout(
    name="RP2350",
    system_hz=150_000_000,
    io_bank_base=0x4002_8000,
    pads_base=0x4003_8000,
    pad_reset=0x116,
    sio_out=0x10,
    sio_enable=0x30,
    sio_stride=8,
    pwm_base=0x400A_8000,
    slices=12,
    dma_channels=16,
    dma_trigger=0x450,
    dma_abort=0x464,
    dma_count_bits=28,
    dma_ctrl=_SHARED_CTRL
    | {
        "inc_read_rev": (5, 1),
        "inc_write": (6, 1),
        "inc_write_rev": (7, 1),
        "ring_size": (8, 4),
        "ring_sel": (12, 1),
        "chain_to": (13, 4),
        "treq_sel": (17, 6),
        "irq_quiet": (23, 1),
        "bswap": (24, 1),
        "sniff_en": (25, 1),
        "busy": (26, 1),
    },
    first_wrap_dreq=32,
    pio_bases=(0x5020_0000, 0x5030_0000, 0x5040_0000),
    i2c_bases=(0x4009_0000, 0x4009_8000),
    adc_base=0x400A_0000,
)

RP2_BOARDS = {"pico": RP2040, "pico2": RP2350}
